import pytest

import stockflow as sf

TANK = """<xmile version="1.0"><sim_specs><start>0</start><stop>end + 0</stop></sim_specs>
<model><variables>
  <stock name="water level"><eqn>1</eqn><inflow>rain</inflow>
    <event_poster><threshold value="4.5"><event sim_action="stop"><text_box>full</text_box></event></threshold>
    </event_poster></stock>
  <flow name="rain"><eqn>water_level / 2</eqn></flow>
  <aux name="end"><eqn>6</eqn></aux>
  <aux name="spare"><eqn>end</eqn></aux>
  <module name="gauge"><connect to="gauge.reading" from=".water_level"/></module>
</variables><views><view>
  <stock name="water level" x="300" y="100"/>
  <flow name="rain" x="200" y="100"><pts><pt x="120" y="100"/><pt x="277" y="100"/></pts></flow>
  <aux name="end" x="100" y="200"/><module name="gauge" x="400" y="200"/><aux name="spare" x="200" y="200"/>
  <alias uid="1" x="200" y="20"><of>water_level</of></alias>
  <connector uid="2" angle="0"><from>end</from><to>spare</to></connector>
  <connector uid="3" angle="270"><from><alias uid="1"/></from><to>rain</to></connector>
  <slider min="1" max="9"><entity name="end"/></slider>
  <graph><plot><entity name="water_level"/></plot></graph>
</view></views></model>
<model name="gauge"><variables><aux name="reading" access="input"/></variables>
<views><view><aux name="reading" x="50" y="50"/>
  <alias uid="1" x="150" y="50"><of>.water_level</of></alias></view></views>
</model></xmile>"""


@pytest.fixture
def stella(tmp_path):
    (tmp_path / "tank.stmx").write_text(TANK)
    return sf.load(tmp_path / "tank.stmx")
