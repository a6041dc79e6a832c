import pandas as pd

from cfmimo.cli.verify import TABLES, compare


def test_tables_may_have_more_columns_than_the_reference_but_not_fewer(tmp_path):
    def written(name, **columns):
        (tmp_path / name).mkdir()
        for table in TABLES:
            pd.DataFrame(columns).to_csv(tmp_path / name / f"{table}.csv", index=False)
        return tmp_path / name

    reference, wider = written("reference", a=[1.0]), written("wider", a=[1.0], b=[2])
    assert compare(wider, reference)
    assert not compare(reference, wider)
    assert not compare(written("other", a=[1.1], b=[2]), reference)
    assert not compare(written("longer", a=[1.0, 1.0]), reference)
