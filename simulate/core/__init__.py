"""What every operating model shares: parameters, state, history and reference points."""

__all__: list[str] = []
