"""A small network, and a look at what a stage hands to its step."""

SMALL = {"network.rus": 4, "network.ues": 12, "network.antennas": 4, "network.side_m": 400}
SMALL |= {"dmrs.pilots": 4, "srs.subcarriers": 5, "channel.realizations": 2}
SMALL |= {"subspace.method": "pca"}


def context_of(stages, stage, setting, result):
    seen = []

    def watch(first, context):
        seen.append((first, context))
        return result

    stages.run(stage, **{setting: watch})
    return seen[0]
