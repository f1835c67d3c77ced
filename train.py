"""Train a PPO agent and score it against the baselines: `python train.py --case III`. The same as `mcenv train`."""

import sys

from mcbench.cli import main

if __name__ == "__main__":
    main(["train", *sys.argv[1:]])
