#include "hybrid/motion/headway.hpp"

namespace saltus::detail {

Headway::Headway(Run& run, Field& field)
    : run_(run), field_(field), probe_(run.y), probe_rate_(run.y), suspicion_(run.model.states) {}

void Headway::begin() {
    trouble_began_ = run_.t;
    troubled_steps_ = attempts_ = 0;
    open_window(0);
}

void Headway::open_window(double last_gain) {
    window_ = {run_.t, last_gain, run_.stats.rejected, run_.workplace.flow_evals, run_.stats.events, 0};
}

// Steps can also meet the edge of a domain, shrink, succeed without moving the state, and meet it again.
bool Headway::is_crawling(bool troubled) {
    // Troubled steps between two verdicts: far more than it takes to pass one awkward point.
    constexpr int patience = 200;
    // It takes this many good steps to make up for a troubled one, since a crawl has good ones in between.
    constexpr int weight = 8;
    // Of the span. At a slower pace the run would need over twenty million troubled steps.
    constexpr double least_progress = 1e-5;
    if (!troubled) {
        troubled_steps_ = std::max(0, troubled_steps_ - 1);
        return false;
    }
    if (troubled_steps_ == 0) trouble_began_ = run_.t;
    troubled_steps_ += weight;
    if (troubled_steps_ < weight * patience) return false;
    troubled_steps_ = 0;
    return run_.t - trouble_began_ < least_progress * run_.settings.span;
}

void Headway::look(double h, const Vector& rate) {
    // Work is counted in evaluations of one state's flow. An attempt, and an event, cost about this many more.
    constexpr double work_an_attempt = 100;
    constexpr double work_an_event = 1e3;
    // About a second's worth at most. No passing burst of short steps is as long.
    constexpr double work_a_window = 1e8;
    // Steps that gain this much more in each window are on their way out of a transient.
    constexpr double growing = 1.5;
    // On a smooth flow the controller has far fewer than this share of its attempts rejected.
    constexpr double chattering = 0.1;
    // Of a fixed step. One that is cut as short as this is no longer what was asked for.
    constexpr double shredded = 1e-3;
    // How many windows a run may need: any run, one whose steps chatter, and one that is found to be at a jump.
    constexpr double most_windows = 1e6;
    constexpr double most_chattering_windows = 3e3;
    constexpr double most_windows_at_a_jump = 10;

    window_.attempts += std::exchange(attempts_, 0);
    const auto attempts = static_cast<double>(window_.attempts);
    const auto evaluations = static_cast<double>(run_.workplace.flow_evals - window_.evaluations_before);
    const auto events = static_cast<double>(run_.stats.events - window_.events_before);
    if (evaluations * field_.size() + work_an_attempt * attempts + work_an_event * events < work_a_window) return;
    const bool chatters = static_cast<double>(run_.stats.rejected - window_.rejected_before) > chattering * attempts;
    const double gain = run_.t - window_.began;
    const bool is_growing = gain > growing * window_.last_gain;
    open_window(gain);
    const double windows = std::min(run_.settings.span, run_.settings.stop - run_.t) / gain;
    if (is_growing || windows < most_windows_at_a_jump) return;
    if (const double step = run_.settings.step; step > 0) {
        if (windows < most_chattering_windows || gain > shredded * step * attempts) return;
        throw RunFailure(concat("events cut each step of ", rounded(step, 3), " into ",
                                rounded(step * attempts / gain, 2),
                                " pieces, so the run would hardly end. The step may be unstable on a stiff branch; try "
                                "an adaptive one"));
    }
    const std::string pace = concat("the steps have stayed near ", rounded(h, 2), " for so long that the run would ");
    if (const int state = find_jump(rate); state != none)
        throw RunFailure(concat(pace, "hardly end: ", explain_jump(state)));
    if (windows < (chatters ? most_chattering_windows : most_windows)) return;
    const auto fastest = static_cast<int>(std::ranges::max_element(suspicion_) - suspicion_.begin());
    throw RunFailure(concat(pace, "never end. ",
                            suspicion_.empty() ? "" : concat("The flow changes fastest at ", name_value(fastest), ". "),
                            "If it jumps here, write that with sign or if, smooth it, or give it a mode"));
}

// Whether the flow of a state points back to where the state is, and is as strong nearby as a hundred times as far off.
// Where the state itself feels little of that pull, it rests on a steep slope that the steps do resolve.
bool Headway::turns_back_at_once(int state, double rate) {
    // In tolerances. Steps across a jump chatter by some hundreds of them.
    constexpr std::array widths{1e1, 1e2, 1e3, 1e4, 1e5};
    constexpr double as_strong = 1.5;
    constexpr double least_share_felt = 0.1;
    std::array<double, widths.size()> pulls{};
    probe_ = run_.y;
    for (int k = 0; k < count(widths); ++k) {
        const auto pull_from = [&](int side) {
            probe_[state] = run_.y[state] + side * widths[k] * run_.settings.tolerance.at(run_.y[state]);
            field_.rates(run_.t, probe_.data(), probe_rate_.data());
            return -side * probe_rate_[state];
        };
        pulls[k] = std::min(pull_from(-1), pull_from(1));
        if (k >= 2 && pulls[k] > 0 && as_strong * std::min(pulls[k - 2], pulls[k - 1]) > pulls[k])
            return std::abs(rate) > least_share_felt * pulls[k];
    }
    return false;
}

// Only the states whose flows change most within a few tolerances are tried, since each try costs ten evaluations.
int Headway::find_jump(const Vector& rate) {
    constexpr int most_tries = 8;
    constexpr double reach_in_tolerances = 1e3;
    const Tolerance& tolerance = run_.settings.tolerance;
    probe_ = run_.y;
    for (int i = 0; i < count(suspicion_); ++i)
        probe_[i] += sign_of(rate[i]) * reach_in_tolerances * tolerance.at(run_.y[i]);
    field_.rates(run_.t, probe_.data(), probe_rate_.data());
    for (int i = 0; i < count(suspicion_); ++i) {
        const double change = std::abs(probe_rate_[i] - rate[i]) / tolerance.at(run_.y[i]);
        suspicion_[i] = std::isnan(change) ? 0 : change;
    }
    double last = infinity;
    for (int tries = 0; tries < most_tries; ++tries) {
        int next = none;
        for (int i = 0; i < count(suspicion_); ++i)
            if (suspicion_[i] < last && (next == none || suspicion_[i] > suspicion_[next])) next = i;
        if (next == none || turns_back_at_once(next, rate[next])) return next;
        last = suspicion_[next];
    }
    return none;
}

std::string Headway::name_value(int state) const {
    return concat(in_quotes(run_.model.y_names[state]), " = ", rounded(run_.y[state]));
}

std::string Headway::explain_jump(int state) const {
    return concat("the flow jumps at ", name_value(state),
                  ", and no switching function says so. Write v / abs(v) as sign(v). Write v / hypot(v, w) as "
                  "v / sqrt(v^2 + w^2 + tiny^2), with tiny well above atol, or go to a mode at rest");
}

std::string Headway::explain_stall(const Vector& rate) {
    // Euler probes seek the edge of the flow's domain. The first is this share of the span, below its rounding.
    constexpr double nearest = 1e-18;
    // Any probe past the edge will do, so they can grow fast.
    constexpr double growth = 8;
    // Of the span. An edge that is further off is not what stopped the steps.
    constexpr double farthest = 1e-7;
    const Structure& model = run_.model;
    if (const int state = find_jump(rate); state != none) return explain_jump(state);
    for (double h = 0; h < run_.settings.span; h = std::max(growth * h, nearest * run_.settings.span)) {
        probe_ = run_.y;
        if (h > 0) add_scaled(probe_, h, rate.data());
        if (model.unknowns > 0) field_.plain().solve_or_fail(run_.t + h, probe_.data(), run_.held.data());
        field_.rates(run_.t + h, probe_.data(), probe_rate_.data());
        for (int i = 0; i < model.size(); ++i)
            if (!std::isfinite(probe_rate_[i]) || !std::isfinite(probe_[i]))
                return concat("the flow of ", in_quotes(model.y_names[i]), " has no finite value ",
                              h == 0 ? "here" : "past this point", ", where ", model.y_names[i], " = ",
                              rounded(run_.y[i]));
        if (h > farthest * run_.settings.span) break;
    }
    if (model.size() == 0) return "the step has shrunk to nothing";
    int fastest = 0;
    const auto speed = [&](int i) { return std::abs(rate[i]) / run_.settings.tolerance.at(run_.y[i]); };
    for (int i = 1; i < model.size(); ++i)
        if (speed(i) > speed(fastest)) fastest = i;
    return concat("the step has shrunk to nothing while following ", name_value(fastest), ", whose rate is ",
                  rounded(rate[fastest]), ". The solution may go to infinity here, or the tolerance may be too tight");
}

void Headway::persist(Archive& archive) {
    constexpr int most_trouble = 1 << 20;  // above any true count, and far from overflow
    archive(window_.began, window_.last_gain, window_.rejected_before, window_.evaluations_before,
            window_.events_before, window_.attempts, trouble_began_);
    archive.index(troubled_steps_, 0, most_trouble);
    archive.index(attempts_, 0, attempts_a_look);
}

}  // namespace saltus::detail
