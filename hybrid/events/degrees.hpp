#pragma once

#include "hybrid/events/candidate.hpp"
#include "hybrid/events/clusters.hpp"
#include "hybrid/events/scope.hpp"

namespace saltus::detail {

/// Gives the open holds the shape of their problem: the degree of each, and their Clusters.
///
/// A surface has degree d if its derivatives below the d-th are zero, and a multiplier changes that one. A gain
/// counts if it is much the same at another point of the narrow box.
class Degrees {
public:
    Degrees(Run& run, Field& field, ActiveSet& active, Boundary& boundary);

    /// Holds that get no multiplier are left with degree 0 and a verdict. The field's table is then that of the
    /// others. One whose own weight repels it gets none, unless `tries_repelling`.
    void assign(const IndexSet& open, std::vector<Candidate>& trials, bool tries_repelling);

private:
    struct Row {
        double constant = 0;
        double gains = 0;  // the sum of their sizes
    };

    Row row_of(int surface);
    bool raise_degrees(const IndexSet& open, std::vector<Candidate>& trials);
    bool drop_useless(const IndexSet& open, std::vector<Candidate>& trials, bool tries_repelling);

    Run& run_;
    Field& field_;
    ActiveSet& active_;
    Boundary& boundary_;
    Clusters clusters_;
    std::vector<std::array<Row, 2>> rows_;  // here, and at the other point
    Vector rate_doubts_;
    Vector probe_;
};

}  // namespace saltus::detail
