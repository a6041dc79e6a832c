"""One module a stage: arrays of one layout and settings in, arrays out."""
