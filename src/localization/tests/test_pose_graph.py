import numpy as np
import pytest
from scipy.optimize import least_squares

from tenth_core.geometry import Pose, arc
from tenth_localization.mapping.pose_graph import Edge, PoseGraph

INFORMATION = np.diag([400.0, 900.0, 2500.0])
STEP = arc(0.5, np.pi / 10)  # twenty of these make a circle


def chained(moves):
    poses = [Pose(2.0, -1.0, 0.4)]
    for move in moves:
        poses.append(poses[-1].compose(move))
    return np.array(poses)


def graph_of(poses, edges):
    graph = PoseGraph()
    graph.poses = poses.copy()
    for edge in edges:
        graph.add_edge(edge)
    return graph


def solve(poses, edges):
    graph = graph_of(poses, edges)
    graph.solve()
    return graph.poses, graph.scale


def test_it_agrees_with_a_general_solver():
    noise = np.random.default_rng(0).normal(0.0, 0.01, (20, 3))
    moves = [Pose(*(STEP + each)) for each in noise]
    edges = [Edge(i, (i + 1) % 20, move, INFORMATION) for i, move in enumerate(moves)]
    start = chained(moves[:-1])

    def errors(rest):
        poses = [Pose(*row) for row in np.vstack([start[0], rest.reshape(-1, 3)])]
        each = [edge.move.relative(poses[edge.start].relative(poses[edge.end])) for edge in edges]
        return (each @ np.sqrt(INFORMATION)).ravel()

    expected = least_squares(errors, start[1:].ravel()).x.reshape(-1, 3)
    assert solve(start, edges)[0][1:] == pytest.approx(expected, abs=2e-3)


def test_the_scale_from_matched_steps_sets_the_unmatched_ones():
    edges = [Edge(i, i + 1, Pose(1.03), 25 * INFORMATION, scaled=True) for i in range(20)]
    edges += [Edge(i, i + 1, Pose(1.0), 25 * INFORMATION) for i in range(10, 20)]
    poses, scale = solve(chained([Pose(1.03)] * 20), edges)
    assert scale == pytest.approx(1 / 1.03, abs=1e-3)
    assert Pose(*poses[0]).distance(Pose(*poses[10])) == pytest.approx(10.0, abs=0.01)


def test_one_wrong_closure_is_outvoted():
    truth = chained([STEP] * 19)
    edges = [Edge(i, (i + 1) % 20, STEP, 100 * INFORMATION) for i in range(20)]
    edges.append(Edge(2, 12, Pose(), 100 * INFORMATION))
    assert solve(truth, edges)[0][:, :2] == pytest.approx(truth[:, :2], abs=0.05)


def test_a_new_closure_bends_the_whole_loop():
    """It looks as wrong as any outlier, until the graph has been solved with it."""
    drifting = STEP._replace(yaw=STEP.yaw - 0.02)
    edges = [Edge(i, i + 1, drifting, INFORMATION) for i in range(19)]
    graph = graph_of(chained([drifting] * 19), edges)
    graph.solve([Edge(19, 0, STEP, INFORMATION)])
    assert graph.poses[:, :2] == pytest.approx(chained([STEP] * 19)[:, :2], abs=0.05)


def test_the_sampled_errors_are_a_random_walk():
    edges = [Edge(i, i + 1, Pose(1.0), INFORMATION) for i in range(16)]
    errors = graph_of(chained([Pose(1.0)] * 16), edges).sample_errors(
        2000, np.random.default_rng(0)
    )
    assert errors[:, 16, 2].std() == pytest.approx(np.sqrt(16 / 2500), rel=0.05)


def test_a_closure_is_a_short_cut_for_drift():
    edges = [Edge(i, i + 1, STEP, INFORMATION, 0.5) for i in range(19)]
    graph = graph_of(chained([STEP] * 19), [*edges, Edge(0, 19, STEP.inverse(), INFORMATION, 1.0)])
    assert graph.distances(18)[[0, 2, 12]] == pytest.approx([1.5, 2.5, 3.0], abs=1e-3)
