"""The compiled solver of outlier pursuit. Its plain twins are in `estimation.pursuit`."""
