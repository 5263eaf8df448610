"""The files that users write and read: run files, tables of points and exports."""
