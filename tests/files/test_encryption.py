import pytest

import stockflow as sf

SECRET = '<model name="{}" encryption-scheme="AES-128,CBC,SHA256" iv="AAAA" hmac="AAAA">QUJDREVGRw==</model>'
X = '<aux name="x"><eqn>1</eqn></aux>'


def test_an_encrypted_module_is_refused_by_name(xmile):
    model = xmile.load(f'<module name="m"><connect to="m.y" from=".x"/></module>{X}', after=SECRET.format("m"))
    assert len(model.check()) == 1
    with pytest.raises(sf.StockflowError, match='module "m": it is encrypted'):
        model.run()
    model.remove("m")
    assert model.run().names == ["x"]


def test_an_encrypted_file(xmile):
    path = xmile.write(
        "secret.stmx", f"<xmile><sim_specs><start>0</start><stop>1</stop></sim_specs>{SECRET.format('')}</xmile>"
    )
    with pytest.raises(sf.StockflowError, match='model "secret": it is encrypted'):
        sf.load(path).run()
    with pytest.raises(sf.StockflowError, match='module "m": it is encrypted'):
        xmile.load(f'<module name="m" resource="secret.stmx"/>{X}').run()


def test_an_encrypted_model_that_is_not_used_does_no_harm(xmile):
    assert xmile.load(X, after=SECRET.format("spare")).check() == []
