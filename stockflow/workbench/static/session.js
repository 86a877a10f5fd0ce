// Keeping the run and the present moment in step with what the user has chosen.

import { clearError, report, warn } from "./notices.js";
import { ask, oneAtATime, Unreachable } from "./server.js";
import { state, update, watch } from "./state.js";

/** What names a run to the server. */
export const subject = ({ edition, scenario } = state.run) => ({ edition, scenario });

/** The TIME of a number or a date that was typed. If it is neither, that is reported, and this gives null. */
export async function typedTime(text) {
  try {
    const { time, notices } = await ask("time", { edition: state.run.edition, text });
    clearError();
    warn("date", notices);
    return Number(time);
  } catch (error) {
    report(error);
    return null;
  }
}

const chartsOnShow = () => [state.inspected, ...state.charts.slice(0, state.chartsShown), ...state.graphs].filter(Boolean);

const byChart = (charts, answers) => new Map(charts.map((chart, place) => [chart.id, answers[place]]));

async function fetchRun(source, charts) {
  const run = await ask("run", { ...source, charts });
  return { ...run, ...source, asked: charts, charts: byChart(charts, run.charts) };
}

const refreshRun = oneAtATime(async () => {
  const { model, scenario } = state;
  if (model.missing.length) return;
  try {
    const run = await fetchRun({ edition: model.edition, scenario }, chartsOnShow());
    const step = state.run ? state.step : state.firstStep;
    update({ run, step: run.isComplete && scenario === state.scenario ? Math.min(step, run.reached) : step });
    warn("run", run.notices);
    if (!run.isComplete) refreshRun();
  } catch (error) {
    report(error);
    if (error instanceof Unreachable || scenario !== state.scenario) return;
    // Go back to what last worked, or failing that to the model as it is written.
    const fallback = state.run?.edition === model.edition ? state.run.scenario : model.scenario;
    update({ scenario: fallback, isPlaying: false });
  }
});

const refreshMoment = oneAtATime(async () => {
  const { run, step, inspected, controlled, shownPlace } = state;
  if (run?.edition !== state.model.edition) return;
  const charts = chartsOnShow();
  const details = { step, charts, names: controlled, place: shownPlace, inspected: inspected?.names[0] ?? null };
  try {
    const moment = await ask("moment", { ...subject(run), ...details });
    const values = new Map(Object.entries(moment.values));
    update({ moment: { ...moment, values, scenario: run.scenario, lines: byChart(charts, moment.lines) } });
  } catch (error) {
    if (run.edition === state.model.edition) report(error);
  }
});

const refreshKept = oneAtATime(async () => {
  const charts = chartsOnShow();
  const isCurrent = ({ run }) => run.isComplete && charts.every((chart) => run.asked.includes(chart));
  const stale = state.kept.find((kept) => !isCurrent(kept));
  if (!stale) return;
  const run = await fetchRun(subject(stale.run), charts).catch(report);
  const renewed = run ? [{ ...stale, run }] : [];
  update({ kept: state.kept.flatMap((kept) => (kept === stale ? renewed : [kept])) });
});

const bringBack = oneAtATime(async () => {
  if (!state.returning.length || !state.run) return;
  const [{ subject: source, ...kept }, ...returning] = state.returning;
  const run = await fetchRun(source, chartsOnShow()).catch((error) => report(new Error(`${kept.name} is lost: ${error.message}`)));
  update({ returning, kept: run ? [...state.kept, { ...kept, run }] : state.kept });
});

watch(["model", "scenario", "charts", "chartsShown", "graphs", "inspected"], refreshRun);
watch(["run", "step", "controlled", "shownPlace"], refreshMoment);
watch(["kept", "charts", "chartsShown", "inspected"], refreshKept);
watch(["returning", "run"], bringBack);
