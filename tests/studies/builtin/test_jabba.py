import pytest

from fishmse import studies
from fishmse.storage import posterior_draws
from support import jabba


@pytest.mark.slow
@pytest.mark.parametrize("stock", jabba.SETTINGS)
def test_jabbas_settings_give_jabbas_posterior(shared_data, tmp_path, stock):
    peers = shared_data / "peers"
    posterior = studies.condition(jabba.write_study(stock, peers, tmp_path), tmp_path)
    for name, (ours, theirs) in jabba.beside_jabba(
        stock, peers, posterior_draws(posterior)
    ).items():
        assert ours == pytest.approx(theirs, rel=0.1 if name in ("K", "r") else 0.05), name
    assert posterior["diagnostics"]["r_hat"].max() < 1.01
