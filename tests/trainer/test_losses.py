"""Each loss on two positions of two points, against values worked out by hand."""

from math import log

import pytest
import torch

from sai_common.config.loading import from_assignments, new_config
from sai_common.games.game import POLICY_UNIT
from sai_common.net.file import Architecture
from sai_common.net.model import Model, Prediction
from sai_services.trainer.losses import compute_losses
from sai_services.trainer.side_heads import SideHeads

# With beta = ln 3, the sigmoid of a lead of 1 is 3/4; with beta = ln 9, that of 1/2 is.
PREDICTION = Prediction(
    policy_logits=torch.tensor([[2.0, 1, 1], [1, 1, 6]]).log(),  # 1/2, 1/4, 1/4 and 1/8, 1/8, 3/4
    mover_alpha=torch.tensor([3.0, -1.0]),
    beta=torch.tensor([log(3), log(9)]),
    ownership_logits=torch.tensor([[log(3), 0], [-log(3), log(3)]]) / 2,  # owned by 3/4, 1/2 and 1/4, 3/4
)
TARGETS = {
    "policy": POLICY_UNIT * torch.tensor([[0.5, 0.5, 0], [0, 0, 1]]),
    "signed_komi": torch.tensor([-2.0, 0.5]),
    "score": torch.tensor([1.0, 0.5]),
    "searched_lead": torch.tensor([4.0, -6.0]),
    "corrected_lead": torch.tensor([3.5, -1.0]),
    "ownership": torch.tensor([[1.0, 0], [1, 1]]),
    "is_counted": torch.tensor([1.0, 1.0]),
    "has_ownership": torch.tensor([1.0, 1.0]),
    "reply": torch.tensor([0.0, 2.0]),
}
BY_POSITION = {
    "policy": (-(log(1 / 2) + log(1 / 4)) / 2, -log(3 / 4)),
    "win": ((2 * (3 / 4 - 1)) ** 2, (2 * (1 / 4 - 1 / 2)) ** 2),  # on the paper's scale, from -1 to 1
    "lead": (1**2 / 4 * 0.5, (5 - 1) * 0.5),  # Huber's, with its bend at 2 points, and beta capped at 0.5
    "spread": (-log(3 / 4 - 1 / 2), -log(3 / 4 - 1 / 4)),
    "ownership": (-(log(3 / 4) + log(1 / 2)) / 2, -(log(1 / 4) + log(3 / 4)) / 2),
}


def config_of(*assignments):
    return new_config(None, from_assignments(assignments))


def losses_of(config, prediction=PREDICTION, **targets):
    changed = {name: torch.tensor(values) for name, values in targets.items()}
    return {
        name: loss.item()
        for name, loss in compute_losses(prediction, None, TARGETS | changed, config).items()
    }


def test_each_loss_and_their_weighted_sum():
    weights = {"win": 2, "lead": 3, "spread": 5, "ownership": 7}
    expected = {name: sum(pair) / 2 for name, pair in BY_POSITION.items()}
    expected["total"] = expected["objective"] = sum(
        weights.get(name, 1) * loss for name, loss in expected.items()
    )
    config = config_of(*(f"training.{name}_weight={weight}" for name, weight in weights.items()))
    assert losses_of(config) == pytest.approx(expected)


def test_a_resigned_game_teaches_no_lead_spread_or_ownership():
    found = losses_of(config_of(), is_counted=[1.0, 0.0], has_ownership=[1.0, 0.0])
    for name, (first, second) in BY_POSITION.items():
        assert found[name] == pytest.approx((first + second * (name in ("policy", "win"))) / 2)


def test_an_unsettled_position_s_lead_counts_by_its_beta():
    found = losses_of(config_of(), PREDICTION._replace(beta=torch.tensor([0.2, 0.1])))
    assert found["lead"] == pytest.approx((0.25 * 0.2 + 4 * 0.1) / 2)


def test_a_single_head_ignores_komi_and_learns_no_lead():
    config = config_of("net.head=single", "selfplay.komi=0.5", "branching.rule=off")
    single = Prediction(PREDICTION.policy_logits, torch.tensor([log(3), 0]), torch.ones(2), None)
    found = losses_of(config, single)
    assert found.keys() == {"policy", "win", "total", "objective"}
    assert found["win"] == pytest.approx((0.25 + 0) / 2)


def test_the_spread_moves_only_beta_and_the_lead_only_alpha():
    alpha, beta = torch.tensor([3.0, -1.0], requires_grad=True), torch.tensor([0.2, 0.1], requires_grad=True)
    losses = compute_losses(PREDICTION._replace(mover_alpha=alpha, beta=beta), None, TARGETS, config_of())
    for name, expected in (("spread", [False, True]), ("lead", [True, False])):
        gradients = torch.autograd.grad(losses[name], [alpha, beta], allow_unused=True)
        assert [gradient is not None for gradient in gradients] == expected


def test_the_side_heads_losses():
    heads, tower = SideHeads(1), torch.tensor([log(2), 0.0]).expand(2, 2).reshape(2, 1, 2, 1)
    torch.nn.init.ones_(heads.by_point.weight)  # both heads give 1/2, 1/4, 1/4
    policy = torch.tensor([[16.0, 1, 1], [1, 1, 1]]) * 3000  # whose fourth roots are as 2, 1, 1 and 1, 1, 1

    config = config_of("training.soft_policy_weight=2", "training.reply_weight=3")
    found, without = (
        {
            name: loss.item()
            for name, loss in compute_losses(PREDICTION, side, TARGETS | {"policy": policy}, config).items()
        }
        for side in (heads(tower), None)
    )
    soft, reply = (1.5 * log(2) + 5 / 3 * log(2)) / 2, (log(2) + log(4)) / 2
    objective = without["total"] + 2 * soft + 3 * reply
    assert found == pytest.approx(
        without | {"soft_policy": soft, "reply": reply, "objective": objective}, rel=1e-5
    )


def test_after_a_resignation_alpha_is_only_held_to_the_size_of_the_board():
    wild = PREDICTION._replace(mover_alpha=torch.tensor([49.0, -59.0]))
    assert losses_of(config_of(), wild, is_counted=[0.0, 0.0])["lead"] == pytest.approx((0 + (10 - 1)) / 2)


def test_a_beta_at_its_bound_is_pulled_back_but_never_pushed_further_out():
    output = torch.tensor([-30.0, -30, 0, 0, 30, 30], requires_grad=True)
    beta = Model(Architecture.standard(5, 1, 8, "pooled", "tactical"))._beta(output)
    beta.backward(torch.tensor([1.0, -1] * 3))
    assert output.grad.sign().tolist() == [0, -1, 1, -1, 1, 0]
