//! The methods and their names.

use std::fmt;

macro_rules! methods {
    ($($(#[$meta:meta])* $variant:ident = $name:literal,)*) => {
        /// A way to solve a network. `docs/methods.md` says which to trust when.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Method {
            $($(#[$meta])* $variant,)*
        }

        impl Method {
            /// Every method, [`Method::Auto`] first.
            pub const ALL: &'static [Self] = &[$(Self::$variant),*];

            /// Its name on the command line, in a config and in results.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }
    };
}

methods! {
    /// The most accurate method that is quick for the network. It answers every valid one.
    #[default]
    Auto = "auto",
    /// The exact product-form solution: open, closed or mixed, with load-dependent stations.
    Exact = "exact",
    /// Zhang and Down's stable MVA: a load-dependent station becomes a queue and a delay.
    Smva = "smva",
    /// Seidmann's split of a multi-server station into a queue and a delay.
    Seidmann = "seidmann",
    /// Bard's large customer population approximation.
    Lcp = "lcp",
    /// Schweitzer's proportional estimation.
    Schweitzer = "schweitzer",
    /// Wang and Sevcik's queue line.
    QueueLine = "queue-line",
    /// Wang and Sevcik's fraction line.
    FractionLine = "fraction-line",
    /// Cherreddi's choice between the queue line and the fraction line.
    LineChoice = "line-choice",
    /// Zahorjan, Eager and Sweillam's aggregate queue length.
    Aql = "aql",
    /// Chandy and Neuse's Linearizer.
    Linearizer = "linearizer",
    /// Hsieh and Lam's proportional approximation, which does not iterate.
    Pam = "pam",
    /// [`Method::Pam`], held to the stations' capacity.
    Pami = "pami",
    /// Several classes merged into one at their own mix of throughputs.
    MixAggregation = "mix-aggregation",
    /// The bounds that come from no queueing and from the most queueing.
    AsymptoticBounds = "asymptotic-bounds",
    /// Balanced job bounds, for one closed class at single servers.
    BalancedBounds = "balanced-bounds",
    /// Variable service: an arrival waits out the residual that a random observer would.
    AmvaResidual = "amva-residual",
    /// Variable service: Eager, Sorin and Vernon's simple interpolation of the residual.
    AmvaSimple = "amva-simple",
    /// Variable service: their improved interpolation of the residual.
    AmvaInterpolation = "amva-interpolation",
    /// Variable service: their decomposition into a fast and a slow phase, station by station.
    AmvaDecomp = "amva-decomp",
    /// [`Method::AmvaDecomp`], with the bursts that reach the next station.
    AmvaDecompBursty = "amva-decomp-bursty",
    /// Variable service: Zahorjan, Lazowska and Garner's one network per choice of phases.
    Decomposition = "decomposition",
    /// Bursty service: Casale and Smirni's linear program, which brackets the throughput.
    MapAmva = "map-amva",
    /// Variable or bursty service for one closed class, by a Markov chain for each such station.
    Qbd = "qbd",
    /// Variable or bursty service for open classes, by a two-moment formula.
    AllenCunneen = "allen-cunneen",
    /// Variable or bursty service for open classes, by each such station's endless Markov chain.
    MatrixGeometric = "matrix-geometric",
    /// Variable or bursty service for several classes, by a Markov chain for one user of each.
    TaggedUser = "tagged-user",
    /// Very many users, as open traffic at each station. Its cost does not grow with the users.
    OpenQueues = "open-queues",
}

impl Method {
    /// Whether it looks past the mean of a station's service times.
    pub(super) fn models_variability(self) -> bool {
        self.is_only_for_variability() || matches!(self, Self::MixAggregation | Self::OpenQueues)
    }

    /// Whether it has nothing of its own to say about exponential stations.
    pub(crate) fn is_only_for_variability(self) -> bool {
        self.is_for_one_variable_class() || self.is_for_open_classes() || self == Self::TaggedUser
    }

    pub(super) fn is_for_open_classes(self) -> bool {
        matches!(self, Self::AllenCunneen | Self::MatrixGeometric)
    }

    /// Whether it follows a variable station's phases, and not only two moments of its service.
    pub(super) fn solves_chains(self) -> bool {
        matches!(
            self,
            Self::Qbd
                | Self::MixAggregation
                | Self::MatrixGeometric
                | Self::TaggedUser
                | Self::OpenQueues
        )
    }

    pub(super) fn is_for_one_variable_class(self) -> bool {
        matches!(
            self,
            Self::AmvaResidual
                | Self::AmvaSimple
                | Self::AmvaInterpolation
                | Self::AmvaDecomp
                | Self::AmvaDecompBursty
                | Self::Decomposition
                | Self::MapAmva
                | Self::Qbd
        )
    }

    /// Whether it replaces a load-dependent station by a queue and a delay.
    pub(super) fn splits_stations(self) -> bool {
        !matches!(
            self,
            Self::Auto
                | Self::Exact
                | Self::MixAggregation
                | Self::AsymptoticBounds
                | Self::BalancedBounds
                | Self::MapAmva
                | Self::Qbd
                | Self::AllenCunneen
                | Self::MatrixGeometric
                | Self::TaggedUser
                | Self::OpenQueues
        )
    }
}

impl fmt::Display for Method {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name())
    }
}
