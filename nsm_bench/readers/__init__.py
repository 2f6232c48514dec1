"""Read the user's tables: numeric data, delay traces, logs of times, and orders of products.

A table passes through the modules in this order:

1. source.py declares the config keys, and builds the `TableRequest` of table.py.
2. reader.py directs the steps below, chooses the columns, and returns the `Table` of table.py.
3. formats.py loads the file, with spreadsheet.py for .xlsx and decoding.py for text.
4. text.py splits a text into rows of cells.
5. layout.py finds the header. non_numeric.py does this for tables that may hold no numbers.
6. body.py collects the rows below the header.
7. cells.py converts the cells of the chosen columns to numbers.
8. For a log, delay_log.py turns the times into delays, with the help of time_zones.py.

A table of orders takes steps 1 to 4, and then continues in orders/.

Many functions take a list `warnings`, to which they append whatever they guess or leave out.
"""
