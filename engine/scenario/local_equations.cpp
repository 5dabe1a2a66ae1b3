#include "engine/scenario/parts.hpp"
#include "hybrid/automaton/structure.hpp"

namespace saltus::detail {

namespace {

class PartEquations final : public LocalEquations {
public:
    PartEquations(const Parts& parts, int order)
        : LocalEquations(parts.rows, order),
          parts_(parts),
          rules_(*parts.rules),
          scratch_(parts.table.scratch_size()),
          results_(2 + parts.most_results),
          known_(parts.rows),
          flows_(parts.series.size()) {
        int terms = 0;
        for (int i = 0; i < count(flows_); ++i) {
            flows_[i].first = terms;
            terms += parts.series[i].inputs - parts.series[i].atoms;
        }
        terms_.resize(terms);
    }

    double flow(int state, Point at) override { return run(parts_.flows[state], at)[0]; }
    double logic(int entry, const double* held) override { return run(parts_.logic[entry], {0, nullptr, held})[0]; }
    double slope(int surface, Point at, double dt, const double* dy) override {
        return run(parts_.surfaces[surface].slope, at, {dt, dy})[0];
    }
    double rate_slope(int surface, Point at, double dt, const double* dy) override {
        return run(parts_.surfaces[surface].rate_slope, at, {dt, dy})[0];
    }
    double rate_spread(int surface, Point at, Radii box) override {
        return run(parts_.surfaces[surface].rate_spread, at, box)[0];
    }
    std::array<double, 2> spread(int surface, Point at, Radii box) override {
        return run(parts_.surfaces[surface].spread, at, box);
    }
    std::array<double, 2> bound(int surface, Point at, Radii box) override {
        return run(parts_.surfaces[surface].bound, at, box);
    }
    bool is_affine(int surface) const override { return parts_.surfaces[surface].is_affine; }
    std::span<const int> reads_of(int transition) const override { return parts_.transition_reads[transition]; }

    void begin_series(double t, double unit) override {
        first_of_round_ += Segment::max_series_degree;
        double* time = row(count(flows_));
        time[0] = t;
        time[1] = unit;
    }

    void open(int state, Point at) override {
        const Parts::Series& series = parts_.series[state];
        Flow& flow = flows_[state];
        flow.value = run(series.start, at)[0];
        flow.reached = series.nodes == series.end ? Segment::max_series_degree : 0;
        flow.last = flow.first;
        const double* result = results_.data() + 1;
        // An atom that is shut out may have no value.
        for (const int atom : list(series.atoms, series.inputs))
            if (const double weight = *result++; weight != 0) terms_[flow.last++] = {weight, row(atom)};
        for (const int input : list(series.inputs, series.nodes)) row(input)[0] = *result++;
    }

    void flow_coefficients(std::span<const int> states, int k, double* out) override {
        for (const int state : states) {
            Flow& flow = flows_[state];
            while (flow.reached < k) expand_nodes(parts_.series[state], ++flow.reached);
            double sum = 0;
            for (int term = flow.first; term < flow.last; ++term) sum += terms_[term].weight * terms_[term].series[k];
            *out++ = k == 0 ? flow.value : sum;
        }
    }

private:
    struct Flow {
        double value = 0;
        int first = 0;  // of its terms
        int last = 0;
        int reached = 0;  // the order to which its nodes are known
    };
    struct WeightedAtom {
        double weight = 0;
        const double* series = nullptr;
    };

    std::array<double, 2> run(Parts::Part part, Point at, Radii extra = {}) {
        scratch_[passed::time] = at.t;
        scratch_[passed::time_auxiliary] = extra.t;
        parts_.table.run(part, at.y, at.held, extra.y, results_.data(), scratch_.data());
        return {results_[0], results_[1]};
    }

    std::span<const int> list(int first, int end) const { return std::span(parts_.lists).subspan(first, end - first); }

    // Flows may share a node. A coefficient beyond a node's degree is never written, and so stays zero.
    void expand_nodes(const Parts::Series& series, int k) {
        const auto c = [this](int id, int j) { return row(parts_.row_of_node[id])[j]; };
        for (const int id : list(series.nodes, series.end)) {
            const int index = parts_.row_of_node[id];
            if (known_[index] >= first_of_round_ + k || k > rules_.degree(id)) continue;
            known_[index] = first_of_round_ + k;
            row(index)[k] = rules_.coefficient(id, k, c);
        }
    }

    const Parts& parts_;
    const SeriesRules& rules_;
    Vector scratch_;
    Vector results_;
    std::vector<std::uint64_t> known_;  // for each row, the last coefficient made, counted through all rounds
    std::uint64_t first_of_round_ = 0;
    std::vector<Flow> flows_;
    std::vector<WeightedAtom> terms_;
};

}  // namespace

std::unique_ptr<LocalEquations> make_local_equations(const Parts& parts, int order) {
    return std::make_unique<PartEquations>(parts, order);
}

}  // namespace saltus::detail
