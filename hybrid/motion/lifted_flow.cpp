#include "hybrid/motion/lifted_flow.hpp"

namespace saltus::detail {

namespace {

/// In tolerances of its base: how far from its curve a law may be left.
constexpr double on_curve = 1e-4;

/// How many tolerances from its corner a law counts as near.
double reach_of_corner(const Tolerance& tolerance) {
    // Beyond it, an error of one tolerance changes the law's slope by less than a thousandth.
    constexpr double widest = 1e3;
    // Of the states' own sizes, so that a loose tolerance does not put every state on a corner.
    constexpr double most_share = 0.03;
    return std::min(widest, most_share / tolerance.relative);
}

double odd_power(double x, double exponent) { return std::copysign(std::pow(std::abs(x), exponent), x); }

}  // namespace

/// While it lives, the flow reads the lifted laws from a point.
class LiftedFlow::Given {
public:
    Given(const LiftedFlow& flow, const double* point) : flow_(flow) {
        for (const int k : flow.lifted_) flow.slot(k) = point[flow.size_ + k];
    }
    Given(const Given&) = delete;
    Given& operator=(const Given&) = delete;
    ~Given() {
        for (const int k : flow_.lifted_) flow_.slot(k) = RootLaw::not_given;
    }

private:
    const LiftedFlow& flow_;
};

LiftedFlow::LiftedFlow(Run& run, Field& field)
    : run_(run),
      field_(field),
      flat_(run),
      size_(run.model.size()),
      laws_(count(run.model.root_laws)),
      ways_(laws_),
      passes_(laws_),
      bases_(3 * passes_.size()),
      other_bases_(bases_),
      scales_(size()),
      closed_(scales_),
      flow_(size_),
      moved_(size_),
      mirrored_(size_) {
    lifted_.reserve(laws_);
    std::vector<std::vector<int>> passes_of_row(size_);
    for (int k = 0; k < laws_; ++k) {
        const auto for_rows = [&](auto visit) {
            run.model.dependencies.flows.for_readers(run.model.input_of_slot(run.model.root_laws[k].slot), visit);
        };
        std::vector<int> taken;
        for_rows([&](int i) { taken.insert(taken.end(), passes_of_row[i].begin(), passes_of_row[i].end()); });
        std::ranges::sort(taken);
        for (const int pass : taken) passes_[k] += pass == passes_[k] ? 1 : 0;
        for_rows([&](int i) { passes_of_row[i].push_back(passes_[k]); });
    }
}

void LiftedFlow::measure(double t, const double* y) {
    if (laws_ > 0) run_.equations->bases({t, y, run_.held.data()}, {run_.instant(), scales_.data()}, bases_.data());
}

void LiftedFlow::measure_scales(double t, const double* y) {
    constexpr double least_scale = 1e-100;  // with atol = 0
    for (int i = 0; i < size_; ++i) flow_[i] = run_.settings.tolerance.at(y[i]) + least_scale;
    if (run_.model.unknowns > 0) field_.plain().widen_for_unknowns({t, y, run_.held.data()}, run_.instant(), flow_);
    std::ranges::copy(flow_, scales_.begin());
    measure(t, y);
}

bool LiftedFlow::can_lift(int law) const {
    return slot(law) == RootLaw::not_given && exponent(law) > 0 && exponent(law) < 1 && std::isfinite(base(law)) &&
           base_tolerance(law) > 0 && base_tolerance(law) < infinity;
}

bool LiftedFlow::is_near(int law) const {
    return std::abs(base(law)) <= reach_of_corner(run_.settings.tolerance) * base_tolerance(law);
}

// It is if the flow on the other side of its surfaces is the flow on this side with the root turned over.
bool LiftedFlow::is_two_way(int law, double t, const double* y) {
    const auto add_effect = [&](double root) {
        const Given given(*this, closed_.data());
        field_.plain().residuals({t, y, run_.held.data()}, flow_.data());
        slot(law) = root;
        field_.plain().residuals({t, y, run_.held.data()}, moved_.data());
        add_scaled(moved_, -1, flow_.data());
    };
    const auto turn_sides = [&] {
        for (const int j : run_.model.root_laws[law].surfaces) run_.held[run_.surfaces[j].slot] *= -1;
    };
    // Large beside the rest of the flow, so that the difference keeps its digits.
    constexpr double large = 1e6;
    constexpr double agreement = 1e-9;
    const double root = large * (1 + std::pow(base_tolerance(law) / run_.settings.tolerance.relative, exponent(law)));
    turn_sides();
    add_effect(root);
    turn_sides();
    std::swap(mirrored_, moved_);
    add_effect(-root);
    bool has_effect = false;
    for (int i = 0; i < size_; ++i) {
        if (!(std::abs(moved_[i] - mirrored_[i]) <= agreement * std::abs(moved_[i]))) return false;
        has_effect |= moved_[i] != 0;
    }
    return has_effect && !field_.any_blended();
}

// A law may be in a branch or a mode that is not in use.
bool LiftedFlow::drives(int law) {
    const Given given(*this, closed_.data());
    field_.residuals(run_.t, run_.y.data(), flow_.data());
    slot(law) = 1;
    field_.residuals(run_.t, run_.y.data(), moved_.data());
    return flow_ != moved_;
}

bool LiftedFlow::is_near_corner(bool with_resting) {
    const double reach = reach_of_corner(run_.settings.tolerance);
    measure_scales(run_.t, run_.y.data());
    for (int i = run_.model.states; i < size_; ++i)
        if (flat_.is_flat(i) && std::abs(run_.y[i]) <= reach * scales_[i]) return true;
    lifted_.clear();
    for (int k = 0; k < laws_; ++k)
        if (can_lift(k) && is_near(k)) lifted_.push_back(k);
    if (lifted_.empty()) return false;
    field_.rates(run_.t, run_.y.data(), flow_.data());
    moved_ = run_.y;
    add_scaled(moved_, run_.workplace.time_scale, flow_.data());
    run_.equations->bases({run_.t + run_.workplace.time_scale, moved_.data(), run_.held.data()}, {0, scales_.data()},
                          other_bases_.data());
    const auto is_at_rest = [&](int k) {
        return other_bases_[k] == base(k) && (run_.model.root_laws[k].is_odd ? base(k) == 0 : base(k) <= 0);
    };
    return std::ranges::any_of(lifted_, [&](int k) { return (with_resting || !is_at_rest(k)) && drives(k); });
}

// A base that reads a side which a weight blends has a value at each corner, and so no one root.
void LiftedFlow::drop_blended(double t, const double* y) {
    for (const bool raised : {false, true}) {
        const double* held = field_.table().corner(t, y, [=](int) { return raised; });
        run_.equations->bases({t, y, held}, {0, scales_.data()}, other_bases_.data());
        std::erase_if(lifted_, [this](int k) {
            if (other_bases_[k] != base(k)) ways_[k] = Ways::unknown;
            return other_bases_[k] != base(k);
        });
    }
}

void LiftedFlow::begin(double t, const double* y, double* point) {
    measure_scales(t, y);
    std::copy_n(y, size_, point);
    lifted_.clear();
    for (int k = 0; k < laws_; ++k) {
        point[size_ + k] = 0;
        scales_[size_ + k] = 1;
        if (can_lift(k)) lifted_.push_back(k);
        else ways_[k] = Ways::unknown;
    }
    if (!lifted_.empty() && field_.has_multipliers()) drop_blended(t, y);
    for (const int k : lifted_) {
        if (run_.model.root_laws[k].is_odd) ways_[k] = Ways::two;
        if (ways_[k] == Ways::unknown && is_near(k)) ways_[k] = is_two_way(k, t, y) ? Ways::two : Ways::one;
        point[size_ + k] = is_open(k, base(k)) ? odd_power(base(k), exponent(k)) : 0;
        scales_[size_ + k] = std::pow(std::max(std::abs(base(k)), base_tolerance(k)), exponent(k));
    }
    for (int i = 0; i < size_; ++i) flow_[i] = epsilon * std::abs(y[i]);
    if (laws_ > 0)
        run_.equations->bases({t, y, run_.held.data()}, {epsilon * std::abs(t), flow_.data()}, other_bases_.data());
}

void LiftedFlow::add_law_columns(double t, const double* point, int first, SparseMatrix& matrix,
                                 const double* residuals) {
    // The flow is mostly linear in a law, so the difference can be long, and keep its digits.
    constexpr double share = 1e-3;
    // A multiplier carries a change to flows that do not read it.
    const bool is_dense = field_.has_multipliers();
    const auto pass_of = [&](int k) { return is_dense ? k : passes_[k]; };
    const auto change_of = [&](int k) { return share * std::max(std::abs(point[size_ + k]), scales_[size_ + k]); };
    for (int pass = 0, done = 0; done < count(lifted_); ++pass) {
        const int done_before = done;
        for (const int k : lifted_) {
            slot(k) = point[size_ + k] + (pass_of(k) == pass ? change_of(k) : 0);
            done += pass_of(k) == pass ? 1 : 0;
        }
        if (done == done_before) continue;
        field_.residuals(t, point, moved_.data());
        for (const int k : lifted_) {
            if (pass_of(k) != pass) continue;
            const auto add = [&](int i) {
                matrix.add(first + i, first + size_ + k, (moved_[i] - residuals[i]) / change_of(k));
            };
            for (int i = 0; is_dense && i < size_; ++i) add(i);
            if (!is_dense)
                run_.model.dependencies.flows.for_readers(run_.model.input_of_slot(run_.model.root_laws[k].slot), add);
        }
    }
}

// An open law has the residual a - r^(1/p). Any other has -r.
void LiftedFlow::add_law_rows(double t, const double* point, int first, SparseMatrix& matrix, double* residuals) {
    // Of the root of the base's tolerance. The curve's slope is taken no nearer to the corner than this, or than
    // rounding, so that a loop of laws is regular.
    constexpr double nearest = 1e-6;
    const double* roots = point + size_;
    measure(t, point);
    for (int k = 0; k < laws_; ++k) {
        double slope = 1;
        residuals[size_ + k] = 0;
        if (is_open(k, roots[k])) {
            const double on_the_curve = odd_power(roots[k], 1 / exponent(k));
            const double distance = std::max(
                {std::abs(on_the_curve), base_rounding(k), std::pow(nearest, 1 / exponent(k)) * base_tolerance(k)});
            slope = std::pow(distance, 1 - exponent(k)) / exponent(k);
            residuals[size_ + k] = base(k) - on_the_curve;
        }
        matrix.add(first + size_ + k, first + size_ + k, -slope);
    }
    if (lifted_.empty() || !run_.equations->base_jacobian({t, point, run_.held.data()}, slopes_)) return;
    for (int e = 0; e < count(slopes_.values); ++e)
        matrix.add(first + size_ + slopes_.rows[e], first + slopes_.columns[e],
                   is_open(slopes_.rows[e], roots[slopes_.rows[e]]) ? slopes_.values[e] : 0);
}

void LiftedFlow::linearise(double t, const double* point, int first, SparseMatrix& matrix, double* residuals) {
    const Given given(*this, point);
    field_.residuals(t, point, residuals);
    field_.jacobian(t, flat_.off_zero(point), slopes_, moved_.data());
    for (int e = 0; e < count(slopes_.values); ++e)
        matrix.add(first + slopes_.rows[e], first + slopes_.columns[e], slopes_.values[e]);
    add_law_rows(t, point, first, matrix, residuals);
    add_law_columns(t, point, first, matrix, residuals);
}

// The curve is convex in r. A move toward the corner keeps r and a move away keeps a, so neither overshoots. Circuit
// simulators limit a junction's voltage in the same way (Nagel, SPICE2, 1975). Returns whether the move had left it on
// the curve.
bool LiftedFlow::return_to_curve(int law, double& root, double change) const {
    const double allowed = on_curve * base_tolerance(law) + 8 * base_rounding(law);
    const double from = std::exchange(root, root + change);
    if (!is_open(law, from)) {
        root = base(law) > allowed ? std::pow(base(law), exponent(law)) : 0;
        return root == 0;
    }
    if (!is_open(law, root)) {
        root = 0;
        return false;
    }
    const double way = root > 0 ? 1 : -1;
    const double defect = way * (odd_power(root, 1 / exponent(law)) - base(law));
    if (way * change > 0 && defect > allowed)
        root = way * std::max(way * from, std::pow(std::max(way * base(law), allowed), exponent(law)));
    return std::abs(defect) <= allowed;
}

bool LiftedFlow::move(double t, double* point, const double* step) {
    // In tolerances. The Jacobian is fresh, so what is left after such a move is far less.
    constexpr double converged = 0.03;
    bool is_last = true;
    for (int i = 0; i < size_; ++i) {
        is_last &= std::abs(step[i]) <= converged * tolerance(i, point[i]);
        point[i] += flat_.limited(i, point[i], step[i]);
    }
    const Given given(*this, point);
    measure(t, point);
    for (const int k : lifted_) is_last &= return_to_curve(k, point[size_ + k], step[size_ + k]);
    return is_last;
}

void LiftedFlow::persist(Archive& archive) {
    for (Ways& ways : ways_) {
        int number = static_cast<int>(ways);
        archive.index(number, 0, static_cast<int>(Ways::two) + 1);
        ways = static_cast<Ways>(number);
    }
}

bool LiftedFlow::is_in_domain(double t, const double* y) {
    field_.residuals(t, y, flow_.data());
    return all_finite(flow_);
}

}  // namespace saltus::detail
