#include "engine/analysis/branch_steps.hpp"

namespace saltus::detail {

namespace {

/// The cosine of the most that a branch may turn in one step, some 18 degrees.
constexpr double least_alignment = 0.95;
/// Of the monodromy matrix in one step. It keeps a multiplier from leaving the circle and coming back unseen.
constexpr double most_slope_change = 0.2;
/// Of the step. A corrector that goes farther may have found another branch.
constexpr double most_correction = 0.3;

/// Of that matrix: a jump at a corner of a reset is found if it is some four times this.
constexpr double least_slope_jump = 1e-3;

Eigen::VectorXd unit_in(const Section& section, const Eigen::VectorXd& direction) {
    return direction.cwiseQuotient(section.scale).normalized();
}

/// In units of the scale. A period that follows from the other entries has no part in it.
double distance_in(const OrbitScenario& scenario, const Section& section, const Eigen::VectorXd& from,
                   const Eigen::VectorXd& to) {
    Eigen::VectorXd difference = (to - from).cwiseQuotient(section.scale);
    if (scenario.timing != OrbitScenario::Timing::locked) difference[section.size()] = 0;
    return difference.norm();
}

/// Empty if a shot can be on the same smooth piece as the node.
std::string change_between(const OrbitScenario& scenario, const BranchNode& node, const Shot& shot,
                           double most_change) {
    if (node.shot.sequence != shot.sequence) return node.shot.sequence.change_to(shot.sequence);
    const Section& section = node.section;
    const Eigen::MatrixXd before = scaled_monodromy(node.shot, section.scale);
    if ((scaled_monodromy(shot, section.scale) - before).norm() > most_change * (1 + before.norm()))
        return "the multipliers jump";
    const Eigen::VectorXd along = unit_in(section, node.tangent);
    return branch_tangent(scenario, section, shot, along).dot(along) < least_alignment ? "the branch has a corner" : "";
}

/// How far the monodromy matrix could move smoothly in a short step.
double smooth_change(const OrbitScenario& scenario, double length) {
    // Some ten times the rate that usual steps allow.
    constexpr double fastest = 50;
    return scenario.has_silent_corners ? std::min(most_slope_change, least_slope_jump + fastest * length)
                                       : most_slope_change;
}

/// Halfway along a step, a smooth matrix is near the mean of the two ends, and one that jumps is near one of them.
bool hides_jump(ReturnMap& map, const BranchNode& from, const Shot& to) {
    const Eigen::VectorXd& scale = from.section.scale;
    const Eigen::MatrixXd first = scaled_monodromy(from.shot, scale);
    const Eigen::MatrixXd last = scaled_monodromy(to, scale);
    const Eigen::MatrixXd middle = scaled_monodromy(map.shoot(from.section, (from.shot.point + to.point) / 2), scale);
    return (middle - (first + last) / 2).norm() > (last - first).norm() / 4 + least_slope_jump * (1 + first.norm());
}

bool is_inside(const OrbitRequest::Follow& follow, double value) {
    return value >= std::min(follow.from, follow.to) && value <= std::max(follow.from, follow.to);
}

/// Looks for an orbit like the shot `probe`, which is `length` past the node. The piece that it is on has a tangent of
/// its own, and lies on one side of the border only. If that is backward, the branch has a sharp fold.
std::optional<BranchNode> orbit_beyond(ReturnMap& map, const BranchNode& node, const Shot& probe, double length) {
    // In steps. Past a grazing impact the states move far faster than they did.
    constexpr double farthest = 30;
    const OrbitScenario& scenario = map.scenario;
    const Section& section = node.section;
    const Eigen::VectorXd along = branch_tangent(scenario, section, probe, unit_in(section, node.tangent));
    for (const double way : {1, -1}) {
        try {
            const Eigen::VectorXd guess = probe.point + way * length * along.cwiseProduct(section.scale);
            Correction found = correct(map, section, guess, 2 * most_corrector_shots, along);
            const Shot& shot = found.shot;
            if (!found.has_converged || shot.sequence != probe.sequence ||
                change_between(scenario, node, shot, smooth_change(scenario, length)).empty() ||
                distance_in(scenario, section, node.shot.point, shot.point) > farthest * length)
                continue;
            const Eigen::VectorXd chord = shot.point - node.shot.point;
            return make_node(scenario, confirm_orbit(map, section, std::move(found.shot)), chord);
        } catch (const OrbitFault&) {
            continue;
        }
    }
    return std::nullopt;
}

}  // namespace

BranchNode make_node(const OrbitScenario& scenario, FoundOrbit found, const Eigen::VectorXd& along) {
    Section& section = found.section;
    section.scale = found.tour.scale;
    section.work = found.tour.work;
    section.point = found.shot.point;
    Eigen::VectorXd tangent =
        branch_tangent(scenario, section, found.shot, unit_in(section, along)).cwiseProduct(section.scale);
    return {std::move(found), std::move(tangent)};
}

BranchNode step_along(ReturnMap& map, const BranchNode& from, double length) {
    const OrbitScenario& scenario = map.scenario;
    const OrbitRequest::Follow& follow = *scenario.request.follow;
    const Section& section = from.section;
    const int value = section.value_index();
    Eigen::VectorXd guess = from.shot.point + length * from.tangent;
    Eigen::VectorXd normal = unit_in(section, from.tangent);
    // The scenario need not make sense outside the interval, so the last step lands on its end.
    const bool is_last = !is_inside(follow, guess[value]);
    if (is_last) {
        const double end = std::clamp(guess[value], std::min(follow.from, follow.to), std::max(follow.from, follow.to));
        guess = from.shot.point + (end - from.orbit.value) / from.value_slope() * from.tangent;
        guess[value] = end;
        normal = {};
    }
    Correction found = correct(map, section, guess, most_corrector_shots, normal);
    if (is_last) found.shot.point[value] = guess[value];
    if (const std::string change = change_between(scenario, from, found.shot, most_slope_change); !change.empty())
        throw OrbitFault(OrbitFault::Cause::border, change);
    const double correction = distance_in(scenario, section, guess, found.shot.point);
    if (!found.has_converged || !is_inside(follow, found.shot.point[value]) ||
        correction > most_correction * length + neutral_margin * scenario.noise)
        throw OrbitFault(OrbitFault::Cause::run, "Newton's method does not converge");
    if (scenario.has_silent_corners && hides_jump(map, from, found.shot))
        throw OrbitFault(OrbitFault::Cause::border, "the multipliers jump");
    return make_node(scenario, confirm_orbit(map, section, std::move(found.shot)), from.tangent);
}

BranchNode with_new_section(ReturnMap& map, const BranchNode& node, const BranchNode& before) {
    // Of the tangent. Under this the parameter does not show which way the branch goes.
    constexpr double least_lean = 1e-2;
    const Section next = map.move_on(node.section, node.shot.point);
    Eigen::VectorXd along = Eigen::VectorXd::Unit(next.point.size(), next.value_index()) * node.value_slope();
    if (std::abs(node.value_slope()) < least_lean * next.scale[next.value_index()])
        along = next.point - map.carry(node.section, before.shot, next);
    Correction found = correct(map, next, next.point, most_corrector_shots, unit_in(next, along));
    if (!found.has_converged || found.shot.sequence != node.shot.sequence)
        throw OrbitFault(OrbitFault::Cause::run, "the orbit is lost on a new section");
    return make_node(map.scenario, confirm_orbit(map, next, std::move(found.shot)), along);
}

Border cross_border(ReturnMap& map, const BranchNode& node) {
    // From well past the noise up to a usual step. A short one misses least, and a long one is easier to converge on.
    constexpr std::array lengths{1e-5, 1e-4, 1e-3, 1e-2};
    // Beyond this, what a probe meets is not what has stopped the steps.
    constexpr double reach = 1e-3;
    Border border;
    for (const double length : lengths) {
        if (border.change.empty() && border.doubt.empty() && length > reach) break;
        try {
            const Shot probe = map.shoot(node.section, node.shot.point + length * node.tangent);
            const double most_change = smooth_change(map.scenario, length);
            const std::string change = change_between(map.scenario, node, probe, most_change);
            if (change.empty()) continue;
            if (border.change.empty()) border.change = change;
            border.beyond = orbit_beyond(map, node, probe, length);
            if (!border.beyond) continue;
            border.change = change_between(map.scenario, node, border.beyond->shot, most_change);
            break;
        } catch (const OrbitFault& fault) {
            if (fault.cause == OrbitFault::Cause::border && border.change.empty()) border.change = "the return is lost";
            // An orbit that does cross a guard is clearly past it a little farther on.
            if (fault.cause == OrbitFault::Cause::doubt && border.doubt.empty()) border.doubt = fault.what();
        }
    }
    return border;
}

}  // namespace saltus::detail
