"""`cfmimo export`: a dataset for MATLAB."""

from pathlib import Path

from cfmimo.cli.options import check_output, print_warnings
from cfmimo.errors import InputError
from cfmimo.io.matlab import write_mat
from cfmimo.pipeline.datasets.opening import opened


def main(file: Path, output: Path, tidy: bool) -> None:
    if output.suffix.lower() != ".mat":
        raise InputError(f"{output}: the output's name must end in .mat.")
    check_output(output, file)
    dataset, left_out = opened(file, tidy)
    print_warnings(left_out)
    write_mat(dataset, output)
    print(f"Wrote {output}: {', '.join(map(str, dataset))}. Indices count from 0; see `info`.")
    if "pair" in dataset.dims:
        print("Each layout's pairs are padded past its pair_count. Add --tidy to avoid that.")
