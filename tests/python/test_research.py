"""What a fit and a backtest give besides their estimates, and the user's own covariates."""

import pickle

import numpy as np
import pandas as pd
import pytest

import durcast
from support import SESSION


@pytest.fixture(scope="module")
def loaded():
    random = np.random.default_rng(1)
    load = random.normal(size=2000)
    waits = np.exp(0.5 * load) * random.exponential(size=len(load))
    micros = np.concatenate([[0], np.cumsum(np.ceil(1e6 * waits[:-1]))])
    times = pd.Timestamp("2024-01-02", tz="UTC") + pd.to_timedelta(micros, unit="us")
    return pd.DataFrame({"time": times, "price": 10.0, "load": load})


def test_a_fit_has_its_spells_errors_and_forecasts(tick_file):
    fitted = durcast.fit(tick_file, session=SESSION, model="acd/weibull", fix={"gamma": 1}, ahead=3)
    spells = fitted.spells.to_pandas()
    np.testing.assert_allclose(spells.seasonal * spells.psi * spells.residual, spells.duration)
    parameters = fitted.parameters.to_pandas().set_index(["symbol", "parameter"])
    covariance = fitted.covariance.to_pandas().set_index(["symbol", "parameter"])
    symbol = spells.symbol[0]
    assert covariance.alpha[symbol, "alpha"] == pytest.approx(
        parameters.std_error[symbol, "alpha"] ** 2
    )
    assert parameters.estimate[symbol, "gamma"] == pytest.approx(1)
    assert fitted.ahead["step"][:3] == [1, 2, 3]


def test_a_backtest_has_its_forecasts(tick_file):
    tested = durcast.backtest(tick_file, session=SESSION, model="acd/weibull", train=0.9)
    scores = tested.forecasts.to_pandas().groupby("symbol", observed=True).log_score.mean()
    assert list(scores[tested.results["symbol"]]) == pytest.approx(tested.results["log_score"])


def test_covariates_work_in_fit_run_and_a_restarted_engine(loaded):
    fitted = durcast.fit(loaded, covariate="load", model="log1+static/exponential")
    assert fitted.to_dict()["fits"][0]["params"]["load"] == pytest.approx(0.5, abs=0.1)
    means = durcast.run(loaded, models=fitted.models).forecasts["mean"]
    assert np.corrcoef(np.log(means), loaded.load[1:])[0, 1] > 0.9

    engine = durcast.Engine(models=fitted.models)
    pushed = [forecast.mean for forecast in engine.push_batch(loaded[:1000])]
    engine = pickle.loads(pickle.dumps(engine))
    for tick in loaded[1000:].itertuples():
        forecasts = engine.push(tick.time, tick.price, covariates={"load": tick.load})
        pushed += [forecast.mean for forecast in forecasts]
    assert pushed == pytest.approx(means)


def test_a_pushed_ticks_own_volume_is_its_covariate(ticks):
    trades = ticks[["time", "price", "volume"]]
    models = durcast.fit(trades, covariate="volume", model="log1+static/exponential").models
    engine = durcast.Engine(models=models)
    pushed = [one.mean for tick in trades.itertuples(index=False) for one in engine.push(*tick)]
    assert pushed == pytest.approx(durcast.run(trades, models=models).forecasts["mean"])


def test_an_outlook_sees_several_spells_ahead(loaded):
    engine = durcast.Engine()
    engine.push_batch(loaded)
    outlook = engine.outlook()
    assert outlook.spells(1).quantile(0.5) == pytest.approx(outlook.wait().quantile(0.5), rel=0.01)
    ten = outlook.spells(10)
    assert len(ten.means) == 10
    assert ten.mean == pytest.approx(10 * loaded.time.diff().mean().total_seconds(), rel=0.4)


def test_thins_result_can_be_fitted(tick_file):
    options = {"session": SESSION, "model": "acd/weibull"}
    chained = durcast.fit(durcast.thin(tick_file, session=SESSION), **options)
    assert chained.fits["loglik"] == pytest.approx(durcast.fit(tick_file, **options).fits["loglik"])


def test_a_remedy_is_worded_as_a_keyword():
    with pytest.raises(durcast.DataError, match="give date=") as raised:
        durcast.thin({"time": ["09:30:00", "09:30:01"], "price": [1, 2]})
    assert "--" not in str(raised.value)
