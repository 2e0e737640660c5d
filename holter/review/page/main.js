// Starts the page.

import { get } from "./api.js";
import { startBeats } from "./beats.js";
import { startDiary } from "./diary.js";
import { say } from "./dom.js";
import { startDownloads } from "./downloads.js";
import { startEdits } from "./edits.js";
import { startEpisodes } from "./episodes.js";
import { startFigures } from "./figures.js";
import { startFindings } from "./findings.js";
import { startKeys } from "./keys.js";
import { startLive } from "./live.js";
import { startLoader } from "./loader.js";
import { startPointer } from "./pointer.js";
import { on, set, store } from "./store.js";
import { startStrip } from "./strip.js";
import { startTemplates } from "./templates.js";
import { startTools } from "./tools.js";
import { startTrend } from "./trend.js";
import { paperSpan, plotWidth, show } from "./viewport.js";

const USUAL_LEADS = ["ii", "v1", "v5"];

function firstLeads(leads) {
  const usual = leads.flatMap(({ name }, lead) => (USUAL_LEADS.includes(name.toLowerCase()) ? [lead] : []));
  return usual.length === USUAL_LEADS.length ? usual : [...leads.keys()].slice(0, USUAL_LEADS.length);
}

// The view's start and length, in samples, follow the # of the address, so that a reload keeps them.
function keepView() {
  const [start, span] = location.hash.slice(1).split("+").map(Number);
  show(start || 0, span || paperSpan());
  let [waiting, width] = [null, plotWidth()];
  on("start span", () => {
    clearTimeout(waiting);
    waiting = setTimeout(() => history.replaceState(null, "", `#${Math.round(store.start)}+${store.span.toFixed(1)}`), 400);
  });
  addEventListener("resize", () => {
    set({ span: (store.span * plotWidth()) / width });
    width = plotWidth();
  });
}

addEventListener("unhandledrejection", ({ reason }) => say(reason.message, { failure: true }));

get("state").then((study) => {
  set({ study, leads: firstLeads(study.leads) });
  startFindings();
  startTools();
  keepView();
  for (const start of [startFigures, startTrend, startStrip, startPointer, startBeats, startEpisodes]) start();
  for (const start of [startTemplates, startDiary, startEdits, startDownloads, startKeys, startLive, startLoader]) start();
});
