import stockflow as sf
from stockflow.expand.flatten import flatten
from stockflow.simulation.fingerprints import network_digest


def test_a_model_with_a_loop_score_compiles_to_the_same_network_every_time():
    model = sf.Model(stop=4, dt=1)
    level = model.stock("level", 10)
    model.flow("growth", "0.3 * level", target=level)
    model.flow("decay", "0.01 * level * level", source=level)
    model.converter("score", "LOOPSCORE(level, growth)")
    networks = [flatten(model) for _ in range(40)]  # all are kept, so that their buffers have different addresses
    assert len({network_digest(network) for network in networks}) == 1
