//! The phases of a build, and a forecast of the share of its time that each takes.

use serde::{Deserialize, Serialize};

use crate::progress::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Phase {
    Ingest,
    Strings,
    Names,
    Lcps,
    Layers,
    Tree,
    Jumps,
    Screen,
    Shortcuts,
    Publish,
}

impl Phase {
    /// Those between storing the text and publishing the segment.
    const STRUCTURES: [Self; 8] = {
        use Phase::*;
        [Strings, Names, Lcps, Layers, Tree, Jumps, Screen, Shortcuts]
    };

    pub fn name(self) -> &'static str {
        match self {
            Self::Ingest => "ingest",
            Self::Strings => "strings",
            Self::Names => "names",
            Self::Lcps => "lcps",
            Self::Layers => "layers",
            Self::Tree => "tree",
            Self::Jumps => "jumps",
            Self::Screen => "screen",
            Self::Shortcuts => "shortcuts",
            Self::Publish => "publish",
        }
    }

    /// The share of the time that `Ingest` or `Publish` runs over, whatever the text. The others
    /// divide what lies between, as a [`Forecast`] says.
    pub fn fixed_span(self) -> Span {
        let (from, to) = match self {
            Self::Ingest => (0.0, INGEST_END),
            Self::Publish => (PUBLISH_START, 1.0),
            _ => (INGEST_END, PUBLISH_START),
        };
        Span { from, to, clock_start: if self == Self::Ingest { 0.0 } else { INGEST_END } }
    }
}

const INGEST_END: f64 = 0.08;
const PUBLISH_START: f64 = 0.99;
/// The share of the samples that is taken to be tied, until the strings are sorted.
const USUALLY_TIED: f64 = 0.1;

/// What the time of each phase depends on.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Forecast {
    pub symbols: f64,
    /// The bits of a code.
    pub width: u32,
    pub samples: f64,
    /// The packed text over the working memory.
    pub overflow: f64,
    /// The tied samples, once they are known.
    pub tied: Option<f64>,
    /// The phase in which this process took the build up, and the part of it that was done.
    pub taken_up: (Phase, f64),
}

impl Forecast {
    /// About the nanoseconds of one core, though only the proportions matter.
    fn cost(&self, phase: Phase) -> f64 {
        let Self { symbols, samples, overflow, .. } = *self;
        let tied = self.tied.unwrap_or(USUALLY_TIED * samples);
        let packed_bytes = symbols * f64::from(self.width) / 8.0;
        // Sorts are dearer once they leave memory, and then with each doubling of their runs.
        let external = if overflow > 1.0 { 1.4 + 0.15 * overflow.log2() } else { 1.0 };
        match phase {
            Phase::Strings => (60.0 * samples + 7.0 * packed_bytes) * external,
            Phase::Names => (tied.min(1.0) * 6.0 * samples + 200.0 * tied) * external,
            Phase::Lcps => (tied.min(1.0) * 1.5 * packed_bytes + 90.0 * tied) * external,
            Phase::Layers => 8.0 * symbols * f64::from(self.width.div_ceil(8)) + 8.0 * packed_bytes,
            Phase::Tree => 25.0 * samples,
            Phase::Jumps | Phase::Shortcuts => 1.5 * packed_bytes,
            Phase::Screen => 1.5 * symbols + 1.5 * packed_bytes,
            Phase::Ingest | Phase::Publish => 0.0,
        }
    }

    /// The share of the whole that is done when `part` of `phase` is.
    fn at(&self, phase: Phase, part: f64) -> f64 {
        let cost_of = |wanted: &dyn Fn(&Phase) -> bool| -> f64 {
            Phase::STRUCTURES.into_iter().filter(wanted).map(|phase| self.cost(phase)).sum()
        };
        let done = cost_of(&|earlier| *earlier < phase) + part * self.cost(phase);
        INGEST_END + (PUBLISH_START - INGEST_END) * done / cost_of(&|_| true)
    }

    pub fn span(&self, phase: Phase) -> Span {
        let clock_start = self.at(self.taken_up.0, self.taken_up.1);
        Span { from: self.at(phase, 0.0), to: self.at(phase, 1.0), clock_start }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spans_join_and_ties_take_their_share() {
        let (taken_up, tied) = ((Phase::Strings, 0.0), Some(0.0));
        let unique =
            Forecast { symbols: 8e9, width: 4, samples: 8e8, overflow: 9.0, tied, taken_up };
        let repetitive = Forecast { tied: Some(8e8), ..unique };
        for forecast in [unique, repetitive] {
            let spans = Phase::STRUCTURES.map(|phase| forecast.span(phase));
            assert!(spans.windows(2).all(|pair| (pair[0].to - pair[1].from).abs() < 1e-9));
            assert!((spans[7].to - PUBLISH_START).abs() < 1e-9 && spans[0].from == INGEST_END);
        }
        let names =
            |forecast: Forecast| forecast.span(Phase::Names).to - forecast.span(Phase::Names).from;
        assert!(names(unique) == 0.0 && names(repetitive) > 0.25);
    }
}
