"""Tables, plots, the HTML report and workbooks."""
