"""The Gymnasium environment."""

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from support import moving

import gpqm

NAME = "gpqm.control:gpqm/Gateway-v0"
BRIEF = {"warmup_s": 0, "duration_s": 4, "delay_s": 1, "position_error_m": 1, "load": 0.1}


def episode(env, seed, **options):
    seen = [env.reset(seed=seed, options=options)[0]]
    env.action_space.seed(0)
    for _ in range(4):
        observation, reward, _, is_over, _ = env.step(env.action_space.sample() / 3)
        seen += [observation, [reward]]
    assert is_over
    return np.concatenate(seen)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("scenario", "keys"),
    [
        ("moving", {}),
        ("random", {"relays": 2, "rate_control": "planned", "direction": "both"}),
        ("two-gateways", {"traffic": "tcp"}),
        ("random-town", {"gateway_m": [1, 1, 40], "failures": [{"uav": "gateway", "at_s": 1}]}),
    ],
)
def test_it_passes_gymnasiums_checks(scenario, keys):
    env = gymnasium.make(NAME, scenario=scenario, overrides=BRIEF | keys)
    check_env(env.unwrapped)
    assert np.isfinite(episode(env, 1)).all()


def test_it_repeats_with_its_seed_and_draws_new_layouts():
    env = gymnasium.make(NAME, scenario="random", overrides=BRIEF, new_layouts=True)
    assert np.array_equal(episode(env, 1), episode(env, 1))
    layouts_m = [env.reset()[1] and env.unwrapped.report.faps_m for _ in range(2)]
    assert np.abs(layouts_m[0] - layouts_m[1]).max() > 20


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_vector_environments_run_past_an_episodes_end(mode):
    options = {"vector_kwargs": {"context": "spawn"}} if mode == "async" else {}
    envs = gymnasium.make_vec(NAME, 2, mode, scenario="moving", overrides=BRIEF, **options)
    observations, _ = envs.reset(seed=5)
    assert not np.array_equal(*observations)
    ends = [envs.step(0 * envs.action_space.sample())[3].all() for _ in range(9)]
    envs.close()
    assert np.flatnonzero(ends).tolist() == [3, 8]


def test_the_reward_can_be_replaced_and_sees_the_truth():
    case = moving(3, seconds=4, delay_s=2, position_error_m=5)
    env = gymnasium.make(NAME, scenario=case, reward=lambda truth: truth.faps_m[0, 0])
    env.reset(seed=1)
    assert env.step(env.action_space.sample())[1] == pytest.approx(case.positions_m[1, 0, 0])


def policy(observation):
    """Toward the first FAP."""
    return np.tanh(5 * observation[3:6])


def fly(engine):
    env = gymnasium.make(NAME, scenario="moving", overrides=BRIEF, orders=["hubs_m"], engine=engine)
    for _ in range(2):
        observation, _ = env.reset(options={"run": 7})
        for _ in range(4):
            observation, *_ = env.step(policy(observation))
    result = env.unwrapped.result()
    env.close()
    return result


def test_a_policy_flies_alike_in_the_environment_and_as_a_scheme():
    scheme = gpqm.make_scheme("agent", controller=lambda case: gpqm.Agent(case, policy, ["hubs_m"]))
    plan = gpqm.make_plan(gpqm.load_scenario("moving", BRIEF), scheme)
    assert gpqm.simulate(plan, run=7, engine="frame").raw["faps"] == fly("frame").raw["faps"]


def test_the_same_agent_flies_in_ns3(ns3):
    ours, theirs = fly("frame"), fly("ns3")
    assert theirs.raw["mode"] == "exact"
    assert np.array(theirs.raw["gateway_tracks_m"]) == pytest.approx(
        np.array(ours.raw["gateway_tracks_m"]), abs=2e-3
    )
    assert theirs.throughput_mbps == pytest.approx(ours.throughput_mbps, rel=0.1)


def test_orders_may_make_the_queues_far_longer_than_the_start_had_them():
    env = gymnasium.make(NAME, overrides=BRIEF | {"load": 3}, orders=["queue_packets"])
    env.reset(seed=1)
    for _ in range(3):
        env.step(np.ones(env.action_space.shape))
    assert env.unwrapped.report.queue_packets.max() == 1024


def test_it_takes_the_render_mode_that_trainers_pass():
    environment = gymnasium.make("gpqm.control:gpqm/Gateway-v0", render_mode=None)
    assert environment.render_mode is None
    environment.close()
