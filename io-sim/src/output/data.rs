//! Outcomes for other programs.

use serde_json::json;

use crate::Outcome;

/// A line for each measurement, under a header.
pub fn csv(outcomes: &[Outcome]) -> String {
    let quoted = |text: &str| format!("\"{}\"", text.replace('"', "\"\""));
    let known = |value: Option<f64>| value.map(|value| value.to_string()).unwrap_or_default();
    let mut csv = "experiment,setting,series,axis,value,blocks,bound,ratio,\
        reads,writes,random_reads,random_writes,rounds\n"
        .to_owned();
    for Outcome { sweep, points } in outcomes {
        for point in points {
            let words =
                [sweep.name, &sweep.caption(), point.series, sweep.axis.letter()].map(quoted);
            let (blocks, cost) = ([Some(point.blocks), point.bound, point.ratio], point.cost);
            let kinds =
                [cost.reads, cost.writes, cost.random_reads, cost.random_writes, cost.rounds];
            let cells = words.into_iter().chain([point.value.to_string()]).chain(blocks.map(known));
            csv += &cells.chain(kinds.map(|kind| kind.to_string())).collect::<Vec<_>>().join(",");
            csv.push('\n');
        }
    }
    csv
}

/// An array with an object for each experiment.
pub fn json(outcomes: &[Outcome]) -> String {
    let describe = |Outcome { sweep, points }: &Outcome| {
        json!({
            "experiment": sweep.name,
            "title": sweep.title,
            "setting": sweep.caption(),
            "seed": sweep.base.seed,
            "axis": sweep.axis.letter(),
            "points": points,
        })
    };
    format!("{:#}\n", json!(outcomes.iter().map(describe).collect::<Vec<_>>()))
}
