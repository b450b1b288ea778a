"""TABLO and command files, read into the same model, closure and shocks."""
