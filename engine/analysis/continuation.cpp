// Pseudo-arclength continuation, after Keller: predict along the tangent, and correct at right angles to it.
//
// A step counts only if the return map is smooth all along it. One that is not is halved, so the steps close in on a
// border by bisection, whatever kind it is. The branch is then looked for on the other side.

#include "engine/analysis/continuation.hpp"

#include "engine/analysis/branch_steps.hpp"

namespace saltus::detail {

namespace {

/// Of the interval, so that a branch has at least 50 orbits...
constexpr double longest_value_step = 0.02;
/// ...and of the size of each state.
constexpr double longest_state_step = 0.04;
/// Orbits closer than this, as those on the way to a border are, add nothing to a table or a picture.
constexpr double least_spacing = 1e-3;
/// Far more than a branch with a hundred borders takes.
constexpr int most_branch_steps = 20'000;
/// Of the interval. Within this, two grazings are one, and the branch is at its end.
constexpr double same_value = 1e-4;
/// An orbit that has grown so many times within that is running away. Near a resonance it is then 1e-6 from the pole...
constexpr double runaway_growth = 100;
/// ...unless the noise, which grows with it, has stopped the steps before.
constexpr double stalled_growth = 10;

class Continuation {
public:
    Continuation(ReturnMap& map, FoundOrbit first, OrbitResult& result)
        : map_(map),
          scenario_(map.scenario),
          follow_(*scenario_.request.follow),
          result_(result),
          here_(first_node(std::move(first))),
          widths_(Eigen::VectorXd::Zero(scenario_.returning)) {
        note_size();
    }

    void run() {
        double length = longest_value_step / 4;
        bool has_failed = false;
        for (int steps = 0; !is_over_; ++steps) {
            if (steps == most_branch_steps) lose(concat("it has not left the interval after ", steps, " steps"));
            length = std::min(length, longest_step());
            try {
                BranchNode next = step_along(map_, here_, length);
                const std::vector<Bifurcation> points = bifurcations_between(map_, here_, next);
                for (const Bifurcation& point : points) note(point);
                if (!is_over_) move_to(std::move(next), length);
                if (!std::exchange(has_failed, false)) length *= 2;
            } catch (const OrbitFault& fault) {
                has_failed = true;
                length /= 2;
                if (length < shortest_branch_step) length = pass_obstacle(fault);
            }
        }
        keep_here();
    }

private:
    struct Past {
        double value;
        double period;
        double size;  // of the largest state
    };

    BranchNode first_node(FoundOrbit found) const {
        Section& section = found.section;
        if (scenario_.timing == OrbitScenario::Timing::locked) {
            section.period = found.shot.period;
            section.keeps_phase = true;
            found.shot = map_.shoot(section, found.shot.point);
        }
        const Eigen::VectorXd along =
            Eigen::VectorXd::Unit(section.point.size(), section.value_index()) * (follow_.to - follow_.from);
        return make_node(scenario_, std::move(found), along);
    }

    double width() const { return std::abs(follow_.to - follow_.from); }
    std::string place() const { return concat(result_.parameter, " = ", rounded(here_.orbit.value, 7)); }
    double lean() const { return std::abs(here_.value_slope()) / width(); }

    double longest_step() const {
        const Eigen::VectorXd tangent = here_.tangent.cwiseQuotient(here_.section.scale);
        return std::min(longest_value_step / lean(), longest_state_step / tangent.lpNorm<Eigen::Infinity>());
    }

    void keep_here() {
        if (std::exchange(unkept_length_, 0) > 0) result_.orbits.push_back(here_.orbit);
    }

    void note(const Bifurcation& point) {
        if (is_over_) return;
        keep_here();
        if (result_.orbits.back().value != point.orbit.value) result_.orbits.push_back(point.orbit);
        result_.points.push_back(point);
        if (point.detail != period_halves) return;
        is_over_ = true;
        result_.message = concat(period_halves, " at ", result_.parameter, " = ", rounded(point.orbit.value, 7));
    }

    void move_to(BranchNode next, double length) {
        const BranchNode before = std::exchange(here_, std::move(next));
        const double done = (here_.orbit.value - follow_.from) / (follow_.to - follow_.from);
        map_.runner.share_done = std::max(map_.runner.share_done, done);
        unkept_length_ += length;
        if (unkept_length_ >= least_spacing) keep_here();
        is_over_ = done >= 1 || (done <= 0 && here_.value_slope() * (follow_.to - follow_.from) < 0);
        note_size();
        // Near a Hopf point the parameter moves as the square of the size, and so the branch stands upright.
        if (!is_over_ && has_shrunk() && lean() < relative_size()) end("the orbit shrinks to a state of rest");
        if (!is_over_ && has_grown(runaway_growth)) end("the orbit grows without bound");
        if (!is_over_ && 2 * here_.shot.clearance < here_.section.clearance) renew_section(before);
    }

    void renew_section(const BranchNode& before) {
        try {
            here_ = with_new_section(map_, here_, before);
        } catch (const OrbitFault&) {
            // The old one serves for a while yet, and the next step tries again.
            return;
        }
    }

    void note_size() {
        widths_ = widths_.cwiseMax(here_.tour.ranges);
        past_.push_back({here_.orbit.value, here_.orbit.period,
                         here_.tour.scale.head(scenario_.returning).lpNorm<Eigen::Infinity>()});
    }
    /// Of the orbit, beside the largest on the branch.
    double relative_size() const {
        return (here_.tour.ranges.array() / widths_.array().max(std::numeric_limits<double>::min())).maxCoeff();
    }
    bool has_shrunk() const {
        // The parameter is then within about its square of the end.
        constexpr double least_size = 1e-2;
        return !scenario_.is_forced && relative_size() < least_size;
    }

    /// Near a saddle or a saddle-node the period has no bound, while the parameter all but stands still.
    bool has_slowed() const {
        // A period that only has a square root in it gains about a hundredth over that stretch.
        constexpr double least_growth = 1.1;
        for (auto past = past_.rbegin(); past != past_.rend() && is_here(*past); ++past)
            if (here_.orbit.period > least_growth * past->period) return true;
        return false;
    }

    /// Whether the states have grown so many times while the parameter has all but stood still.
    bool has_grown(double times) const {
        // Of the first orbit. A canard explodes too, but not so far.
        constexpr double least_size = 1e3;
        const auto before =
            std::find_if_not(past_.rbegin(), past_.rend(), [this](const Past& past) { return is_here(past); });
        return before != past_.rend() &&
               past_.back().size > std::max(times * before->size, least_size * past_.front().size);
    }
    bool is_here(const Past& past) const { return std::abs(past.value - here_.orbit.value) <= same_value * width(); }

    void end(const std::string& why) {
        result_.message = concat("the branch ends near ", place(), ": ", why);
        is_over_ = true;
    }

    [[noreturn]] void lose(const std::string& why) {
        keep_here();
        throw OrbitFault(OrbitFault::Cause::run, concat("the branch is lost at ", place(), ": ", why));
    }

    /// Returns the length of the next step.
    double pass_obstacle(const OrbitFault& fault) {
        // More borders than this at one place are a cascade, which has no other side.
        constexpr int most_at_one_place = 4;
        if (has_shrunk()) end("the orbit shrinks to a state of rest");
        else if (has_grown(stalled_growth)) end("the orbit grows without bound");
        else if (has_slowed()) end("the period grows without bound");
        if (is_over_) return 0;
        Border border = cross_border(map_, here_);
        if (border.change.empty() && !border.doubt.empty())
            lose(
                concat("just beyond, ", border.doubt,
                       ". That may be an approach which has shrunk to the tolerance. Try a smaller --rtol and --atol"));
        if (border.change.empty())
            lose(fault.cause == OrbitFault::Cause::verdict
                     ? concat("Newton's method converges, but ", fault.what())
                     : concat(fault.what(), ". Try a smaller --rtol, or start anew from beyond that value"));
        const bool is_repeat =
            !result_.points.empty() && result_.points.back().kind == Bifurcation::Kind::grazing &&
            std::abs(result_.points.back().orbit.value - here_.orbit.value) < same_value * width() / 10;
        repeats_ = is_repeat ? repeats_ + 1 : 0;
        if (!is_repeat) note({Bifurcation::Kind::grazing, here_.orbit, border.change});
        if (!border.beyond || repeats_ == most_at_one_place) end("no orbit like it was found beyond the grazing");
        else if ((border.beyond->orbit.value - follow_.from) * (border.beyond->orbit.value - follow_.to) > 0)
            is_over_ = true;
        else move_to(std::move(*border.beyond), least_spacing);
        return least_spacing;
    }

    ReturnMap& map_;
    const OrbitScenario& scenario_;
    const OrbitRequest::Follow& follow_;
    OrbitResult& result_;
    BranchNode here_;
    Eigen::VectorXd widths_;  // the widest range of each state so far
    std::vector<Past> past_;  // after each step
    double unkept_length_ = 0;
    int repeats_ = 0;
    bool is_over_ = false;
};

}  // namespace

void follow_branch(ReturnMap& map, FoundOrbit first, OrbitResult& result) {
    Continuation(map, std::move(first), result).run();
}

}  // namespace saltus::detail
