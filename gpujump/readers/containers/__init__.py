"""Text, Parquet, Feather, workbooks, archives and frames, all as columns of Arrow arrays."""
