"""Study files with the priors and settings of JABBA 2.3.5, for its two example stocks."""

import numpy as np
import pandas as pd

SETTINGS = {
    "swordfish": {"shape": 0.188, "K": 250_000, "r": (0.42, 0.37), "psi": 1.0, "upper": 1.1},
    "albacore": {"shape": 1.0, "K": 300, "r": (0.2, 0.5), "psi": 0.9, "upper": 1.3},
}
#: The two differ in when process error starts, and in whether the catch has an error.
_ERRORS = {
    "swordfish": """
initial_depletion = { distribution = "starting_depletion", median = "psi", variance = 1e-4 }
[priors.log_process_deviation]
distribution = "process_deviations"
variance = "process_variance"
first_year = 1988
""",
    "albacore": """
log_process_deviation = { distribution = "process_deviations", variance = "process_variance" }
log_catch_deviation = { distribution = "Normal", mu = 0, sigma = 0.1 }
[priors.initial_depletion]
distribution = "starting_depletion"
median = "psi"
variance = "process_variance"
""",
}


def write_study(stock, peers, folder):
    catch, index = (
        pd.read_csv(peers / f"jabba_input_{kind}.csv").query(
            "stock == @stock", local_dict={"stock": stock}
        )
        for kind in ("catch", "index")
    )
    catch[["year", "catch"]].to_csv(folder / "catch.csv", index=False)
    sources = ""
    for name, rows in index.groupby("series", sort=False):
        own = rows[["year", "index"]].assign(sd=np.sqrt(rows["fixed_variance"]))
        own.to_csv(folder / f"{name}.csv", index=False)
        sources += f'[data.indices.{name}]\nfile = "{name}.csv"\n'
    x = SETTINGS[stock]
    (folder / "study.toml").write_text(
        f"""
model.kind = "production"
data.catch.file = "catch.csv"
evidence = [{{ kind = "soft_bounds", lower = 0.02, upper = {x["upper"]} }}]
sampler = {{ method = "nuts", chains = 4, draws = 1500, target_accept = 0.9 }}
{sources}
[priors]
shape = {x["shape"]}
K = {{ distribution = "LogNormal", mu = {np.log(x["K"])}, sigma = 0.832555 }}
r = {{ distribution = "LogNormal", mu = {np.log(x["r"][0])}, sigma = {x["r"][1]} }}
psi = {{ distribution = "LogNormal", mu = {np.log(x["psi"])}, sigma = 0.246221 }}
process_variance = {{ distribution = "InverseGamma", alpha = 4, beta = 0.01 }}
observation_variance = {{ distribution = "InverseGamma", alpha = 0.001, beta = 0.001, upper = 1 }}
catchability = {{ distribution = "Uniform", lower = 0, upper = {1000 / catch["catch"].mean()} }}
{_ERRORS[stock]}""",
        encoding="utf-8",
    )
    return folder / "study.toml"


def beside_jabba(stock, peers, draws):
    """Our medians, and those of JABBA's six chains pooled."""
    ours = {
        "K": draws["K"],
        "r": draws["r"],
        "MSY": draws["msy"],
        "B_Bmsy": draws["b_over_bmsy"][:, -2],
        "F_Fmsy": draws["f_over_fmsy"][:, -1],
    }
    table = pd.read_csv(peers / "jabba.csv").set_index(["stock", "seed"]).sort_index()
    theirs = table.loc[stock, "pooled"].set_index("quantity")["median"]
    return {name: (np.median(values), theirs[name]) for name, values in ours.items()}
