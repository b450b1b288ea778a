"""Tables, SAMs and HAR files to labelled arrays and back."""
