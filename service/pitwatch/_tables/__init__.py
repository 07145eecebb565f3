"""The one reader of users' tables: CSV, xlsx, xls and ods, as people really save them."""
