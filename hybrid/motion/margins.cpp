#include "hybrid/motion/margins.hpp"

namespace saltus::detail {

namespace {

/// The lower of two pushes, as far as its sign goes. Where both may fail, the one with the lower bound need not be the
/// first to. Its remainder then covers the other, and so the search divides the piece.
Enclosure weaker_of(const Enclosure& one, const Enclosure& other) {
    const auto least = [](const Enclosure& push) { return push.c[0] - push.radius(); };
    const bool is_one = least(one) < least(other);
    Enclosure weaker = is_one ? one : other;
    const Enclosure& stronger = is_one ? other : one;
    if (least(stronger) > 0) return weaker;
    weaker.remainder += std::max(0.0, -least(stronger - weaker));
    weaker.noise = std::max(weaker.noise, stronger.noise);
    return weaker;
}

}  // namespace

double Margins::pressure_on_partner(const Hold& contact, Point at) {
    const Point there = field_.impact_law().after(contact.impact, at);
    return -contact.partner_outward * field_.calculus().derivative(contact.partner_surface, 2, there);
}

double Margins::of(const Hold& hold, double t, const double* y) {
    // Equations that repeat one another agree only on their surfaces, which a step leaves by about its tolerance.
    constexpr double least_disagreement = 1e-6;
    constexpr double tolerances = 100;
    constexpr double steepness = 1e3;
    const Multiplier& multiplier = field_.multiplier(hold.surface);
    const double value = multiplier.unbounded;
    double margin = hold.is_contact() ? value : value * (1 - value);
    if (hold.bound != Bound::free) margin = hold.bound == Bound::lower ? -value : value - 1;
    if (hold.partner != none) margin = std::min(margin, pressure_on_partner(hold, {t, y, run_.held.data()}));
    const double scale = multiplier.scale + (hold.is_contact() ? 0 : multiplier.gain);
    const double allowed = std::max(least_disagreement, tolerances * run_.settings.tolerance.relative) * scale;
    const double excess = std::abs(multiplier.residual) - allowed;
    return excess > 0 ? margin - steepness * (1 + std::abs(margin)) * excess / scale : margin;
}

bool Margins::enclose_equation(const Hold& hold, bool raised, const Segment& path, double from, double to,
                               Enclosure& out) {
    Vector& held = corners_[raised ? 1 : 0];
    if (!std::exchange(has_corner_[raised ? 1 : 0], true))
        run_.view->copy_held(field_.table().corner(0, nullptr, [&](int) { return raised; }), held);
    return hold.degree <= 2 &&
           run_.equations->enclose_rate(hold.surface, hold.degree, path, from, to, held.data(), out);
}

bool Margins::enclose(const Hold& hold, const Segment& path, double from, double to, Enclosure& out) {
    const HoldGroups& groups = field_.groups();
    if (field_.any_blended() || hold.partner != none || groups.group_at(groups.place_of(hold.surface)).size > 1 ||
        !enclose_equation(hold, false, path, from, to, out))
        return false;
    if (hold.is_contact()) {
        if (hold.outward > 0) out = -out;
        return true;
    }
    // With b and a the rates below and above, the weight is b / (b - a). Each side must push.
    Enclosure above;
    enclose_equation(hold, true, path, from, to, above);
    const double gain = out.c[0] - above.c[0];
    out = weaker_of(out, -above) * Enclosure::constant(1 / std::abs(gain));
    return gain != 0;
}

double Margins::hidden_detail(const Hold& hold, const Segment& path, double from, double to) {
    // Below this share of an equation's size, its Taylor model is as good as the samples.
    constexpr double resolved = 1e-3;
    const HoldGroups& groups = field_.groups();
    const HoldGroups::Group& group = groups.group_at(groups.place_of(hold.surface));
    Enclosure equation;
    if (field_.any_blended() || !enclose_equation(hold, false, path, from, to, equation)) return 0;
    const Multiplier& multiplier = field_.multipliers(group)[groups.place_of(hold.surface) - group.first];
    const double size = std::abs(equation.c[0]) + (hold.is_contact() ? multiplier.scale : multiplier.gain);
    return equation.remainder > std::max(resolved * size, equation.noise) ? equation.remainder / multiplier.gain : 0;
}

}  // namespace saltus::detail
