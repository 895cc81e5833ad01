import pytest

from tests.support.hubs import ensemble, forecast, warning, weights, write_hub


def hub_of(folder, models):
    return write_hub(folder, {model: forecast([number] * 3) for number, model in enumerate(models)})


@pytest.mark.parametrize(
    ("own", "others"),
    [
        ("FluSight-baseline FluSight-ensemble FluSight-lop_norm FluSight-trained_mean", "CU-ensemble MIGHTE-Nsemble"),
        ("RSVHub-ensemble", "UMass-trends_ensemble"),
        ("baseline ensemble", "alder-arx"),
        ("respicast-hubEnsemble respicast-quantileBaseline", "fjordhest-ensemble"),
    ],
)
def test_members_named_like_the_hubs_own_are_pointed_out(tmp_path, own, others):
    hub_of(tmp_path, [*own.split(), *others.split()])
    advice = warning(ensemble(tmp_path), "own_model_as_member").rpartition(" ")[2]
    assert advice == "model_id!=" + ",".join(own.split())
    assert not warning(ensemble(tmp_path, where=[advice]), "own_model_as_member")


def test_members_that_are_not_designated_are_pointed_out_or_left_out(tmp_path):
    hub_of(tmp_path, ["a-in", "b-out", "c-in"])
    (tmp_path / "model-metadata").mkdir()
    for model, mark in {"a-in": "true", "b-out": "false", "c-in": "true"}.items():
        (tmp_path / "model-metadata" / f"{model}.yml").write_text(f"designated_model: {mark}\n")
    assert ": b-out." in warning(weights(tmp_path, scheme="equal"), "member_not_designated")
    lists = [{"weights": ["a-in", "c-in"]}, {"weights": [{"model_id": "a-in"}, {"model_id": "c-in"}]}]
    for options in ({"members": "designated"}, *lists):
        result = ensemble(tmp_path, **options)
        assert [row.model_id for row in result.weights] == ["a-in", "c-in"]
        assert not warning(result, "member_not_designated")
