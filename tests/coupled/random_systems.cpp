#include "tests/coupled/random_systems.hpp"

#include <algorithm>
#include <utility>

#include "hybrid/support/message.hpp"

namespace saltus::detail::coupled {

namespace {

constexpr double gravity = 9.81;

/// A few periods of the forcing. The time-stepper's error grows with it.
constexpr double forced_span = 6;

/// The flattest wedges and the liveliest columns come to rest by about t = 10, and must then stay without drift.
constexpr double settling_span = 200;

/// Zero in a third of the draws, which starts motions on their surfaces and leaves some terms out.
double decimal_or_zero(Dice& dice, double low, double high) {
    return dice.below(3) == 0 ? 0 : decimal(dice, low, high);
}

Linear random_sinusoid(Dice& dice, double amplitude) {
    const Linear in_phase = decimal(dice, -amplitude, amplitude) * term(sine);
    return in_phase + decimal_or_zero(dice, -amplitude, amplitude) * term(cosine);
}

int position(int body) { return 2 * body; }
int velocity(int body) { return 2 * body + 1; }

void add_body(System& system, double x, double v, double mass) {
    const int body = count(system.states) / 2;
    system.states.push_back({.name = concat('x', body + 1), .initial = x, .flow = term(velocity(body))});
    system.states.push_back({.name = concat('v', body + 1), .initial = v, .inertia = mass});
}

/// Adds `amount` to the equations of the states in `where`, each with its coefficient.
void distribute(System& system, const Linear& where, const Linear& amount) {
    for (int i = 0; i < count(system.states); ++i) system.states[i].flow += where.of[i] * amount;
}

/// The difference between two of the first n states. The one after the last stands for the ground.
Linear across(std::pair<int, int> ends, int n) {
    return term(ends.first) - (ends.second < n ? term(ends.second) : Linear{});
}

/// Two different indices in order, of which the second may be n, for the ground.
std::pair<int, int> random_ends(Dice& dice, int n) {
    const int first = dice.below(n);
    return {first, first + 1 + dice.below(n - first)};
}

/// The same between bodies, for their positions or their velocities.
Linear relative(int (*coordinate)(int), std::pair<int, int> ends, int bodies) {
    return across({coordinate(ends.first), coordinate(ends.second)}, 2 * bodies);
}

/// G G' + 0.3 I + a skew part. Rounding to two decimals moves no eigenvalue by more than 0.02.
std::vector<Vector> random_positive_definite(Dice& dice, int n) {
    std::vector<Vector> factor(n, Vector(n));
    for (Vector& row : factor)
        for (double& entry : row) entry = dice.between(-0.8, 0.8);
    const double skewness = decimal_or_zero(dice, 0, 2);
    std::vector<Vector> matrix(n, Vector(n));
    for (int i = 0; i < n; ++i) {
        for (int j = 0; j <= i; ++j) {
            double symmetric = i == j ? 0.3 : 0;
            for (int k = 0; k < n; ++k) symmetric += factor[i][k] * factor[j][k];
            const double skew = i == j ? 0 : dice.between(-skewness, skewness);
            matrix[i][j] = std::round(100 * (symmetric + skew)) / 100;
            matrix[j][i] = std::round(100 * (symmetric - skew)) / 100;
        }
    }
    return matrix;
}

/// Balls above a floor, some of which touch at the start.
System random_column(Dice& dice, double max_restitution) {
    System system;
    const int balls = 2 + dice.below(3);
    const double diameter = decimal_or_zero(dice, 0.05, 0.3);
    for (int ball = 0; ball < balls; ++ball) {
        const double below = ball == 0 ? 0 : system.states[position(ball - 1)].initial;
        const double touching = ball == 0 ? 0 : below + diameter;
        const double x = touching + (dice.below(5) == 0 ? 0 : decimal(dice, 0.05, 0.8));
        const double v = decimal_or_zero(dice, -1, 1);
        const double mass = decimal(dice, 0.3, 3);
        add_body(system, x, v, mass);
        system.states.back().flow = -gravity * mass * term(constant);
        system.states.back().jumps = true;
        Switch contact{Law::contact, term(position(ball)), term(velocity(ball))};
        if (ball > 0) {
            contact.surface -= term(position(ball - 1)) + diameter * term(constant);
            contact.push -= term(velocity(ball - 1));
        }
        contact.restitution = decimal(dice, 0, max_restitution);
        system.switches.push_back(contact);
    }
    return system;
}

/// A coil between two nodes, with a source in series, and in most draws a diode of some kind.
void add_coil(System& system, Dice& dice, int nodes) {
    const int index = count(system.states);
    const Linear current = term(index);
    const Linear voltage = across(random_ends(dice, nodes), nodes);
    distribute(system, voltage, -1 * current);
    Variable coil{.name = concat('i', index - nodes + 1),
                  .initial = decimal_or_zero(dice, 0, 1),
                  .inertia = decimal(dice, 0.2, 2),
                  .flow = voltage + random_sinusoid(dice, 2)};
    coil.flow -= decimal_or_zero(dice, 0.05, 1) * current;
    const double drop = decimal(dice, 0.1, 0.8);
    switch (dice.below(4)) {
        case 0:  // Two diodes in antiparallel.
            system.switches.push_back({Law::relay, current, drop * current});
            break;
        case 1:  // A Zener diode, which breaks down at three times its forward drop.
            coil.flow += drop * term(constant);
            system.switches.push_back({Law::relay, current, 2 * drop * current});
            break;
        case 2:
            coil.flow -= drop * term(constant);
            system.switches.push_back({Law::ideal_diode, current, current});
            break;
        default: break;
    }
    system.states.push_back(coil);
}

}  // namespace

double decimal(Dice& dice, double low, double high) { return std::round(100 * dice.between(low, high)) / 100; }

System random_relays(Dice& dice) {
    System system{.frequency = decimal(dice, 0.5, 3), .stop = forced_span};
    const int relays = 2 + dice.below(3);
    const int n = relays + dice.below(2);
    for (int i = 0; i < n; ++i) {
        Variable state{
            .name = concat('x', i + 1), .initial = decimal_or_zero(dice, -1.5, 1.5), .flow = random_sinusoid(dice, 2)};
        for (int j = 0; j < n; ++j) state.flow.of[j] = i == j ? decimal(dice, -1, 0) : decimal_or_zero(dice, -0.6, 0.6);
        system.states.push_back(state);
    }
    const std::vector<Vector> coupling = random_positive_definite(dice, relays);
    for (int k = 0; k < relays; ++k) {
        Switch relay{Law::relay, term(k), {}};
        // No relay drives the spare state, so it tilts the surfaces without changing the coupling.
        if (n > relays) relay.surface += decimal_or_zero(dice, -1, 1) * term(relays);
        if (dice.below(3) == 0) relay.surface += decimal(dice, -0.5, 0.5) * term(constant);
        for (int i = 0; i < relays; ++i) relay.push.of[i] = coupling[i][k];
        system.switches.push_back(relay);
    }
    return system;
}

System random_friction(Dice& dice) {
    System system{.frequency = decimal(dice, 0.5, 3), .stop = forced_span};
    const int bodies = 2 + dice.below(3);
    for (int body = 0; body < bodies; ++body) {
        const double x = decimal_or_zero(dice, -1, 1);
        const double v = decimal_or_zero(dice, -1.5, 1.5);
        add_body(system, x, v, decimal(dice, 0.4, 3));
        if (body == 0 || dice.below(2) == 0) system.states.back().flow = random_sinusoid(dice, 2.5);
    }
    for (int springs = dice.below(bodies + 1); springs > 0; --springs) {
        const std::pair ends = random_ends(dice, bodies);
        distribute(system, relative(velocity, ends, bodies), -decimal(dice, 0.3, 3) * relative(position, ends, bodies));
    }
    // Two brakes and the clutch between them are redundant: when all stick, their forces are not unique.
    std::vector<std::pair<int, int>> pairs;
    if (dice.below(2) == 0) pairs = {{0, bodies}, {1, bodies}, {0, 1}};
    const int wanted = 2 + dice.below(std::min(bodies, 4));
    while (count(pairs) < wanted)
        if (const std::pair ends = random_ends(dice, bodies); std::ranges::count(pairs, ends) == 0)
            pairs.push_back(ends);
    for (const std::pair<int, int>& ends : pairs) {
        const Linear slip = relative(velocity, ends, bodies);
        const double belt = ends.second == bodies && dice.below(5) == 0 ? decimal(dice, -0.5, 0.5) : 0;
        system.switches.push_back({Law::relay, slip - belt * term(constant), decimal(dice, 0.2, 1.5) * slip});
    }
    return system;
}

System random_plastic_column(Dice& dice) {
    System system = random_column(dice, 0);
    const int balls = count(system.switches);
    system.frequency = decimal(dice, 2.5, 4);
    system.stop = 3;
    const int lifted = dice.below(balls);
    double weight = 0;
    for (int ball = lifted; ball < balls; ++ball) weight += gravity * system.states[velocity(ball)].inertia;
    // The ramp outgrows the weight at about t = 2. The sine presses first, then lifts, then lets the balls fall again.
    const double lift = std::round(weight * dice.between(1.15, 1.8));
    system.states[velocity(lifted)].flow += dice.below(2) == 0 ? 0.375 * lift * term(ramp) : -lift * term(sine);
    return system;
}

System random_network(Dice& dice) {
    System system{.frequency = decimal(dice, 1, 4), .stop = forced_span};
    const int nodes = 1 + dice.below(3);
    for (int node = 0; node < nodes; ++node)
        system.states.push_back({.name = concat('u', node + 1),
                                 .initial = decimal_or_zero(dice, -1, 1),
                                 .inertia = decimal(dice, 0.2, 2),
                                 .flow = -decimal_or_zero(dice, 0.05, 1) * term(node)});
    for (int coils = 1 + dice.below(3); coils > 0; --coils) add_coil(system, dice, nodes);
    for (int diodes = 1 + dice.below(3); diodes > 0; --diodes) {
        const double polarity = dice.below(2) == 0 ? 1 : -1;
        const Linear reverse_voltage = polarity * across(random_ends(dice, nodes), nodes);
        Switch diode{Law::diode, reverse_voltage + decimal_or_zero(dice, 0.1, 0.7) * term(constant), reverse_voltage};
        if (dice.below(3) == 0) diode.surface += random_sinusoid(dice, 2);
        diode.resistance = std::round(1000 * dice.decades(-2.5, 0)) / 1000;
        system.switches.push_back(diode);
    }
    return system;
}

Solved random_lossy_column(Dice& dice) {
    System system = random_column(dice, 0.85);
    system.stop = settling_span;
    Vector rest(system.states.size());
    for (int ball = 1; ball < count(system.switches); ++ball)
        rest[position(ball)] = rest[position(ball - 1)] - system.switches[ball].surface.of[constant];
    return {system, {{system.stop, rest}}};
}

Solved random_wedge(Dice& dice) {
    System system{.stop = settling_span};
    const Vector vertex{decimal_or_zero(dice, -1, 1), decimal_or_zero(dice, -1, 1)};
    const double aside = decimal_or_zero(dice, -0.3, 0.3);
    double height = 0;
    for (const double side : {-1, 1}) {
        // The walls rise at 17 to 75 degrees, so the wedge may be acute or obtuse.
        const double slope = std::round(100 * std::tan(dice.between(0.3, 1.3))) / 100;
        const Linear gap = term(position(1)) - side * slope * term(position(0));
        system.switches.push_back({.law = Law::contact,
                                   .surface = gap - (vertex[1] - side * slope * vertex[0]) * term(constant),
                                   .push = term(velocity(1)) - side * slope * term(velocity(0)),
                                   .restitution = decimal_or_zero(dice, 0, 0.85)});
        height = std::max(height, side * slope * aside);
    }
    height += decimal(dice, 0.1, 1);
    add_body(system, vertex[0] + aside, decimal_or_zero(dice, -1, 1), 1);
    add_body(system, vertex[1] + height, decimal_or_zero(dice, -1, 1), 1);
    system.states.back().flow = -gravity * term(constant);
    return {system, {{system.stop, {vertex[0], 0, vertex[1], 0}}}};
}

// x'' = -a sign(x) - b sign(x') + rate * t, with a > b. Undisturbed, each swing from rest is two parabolas, and is
// (a - b) / (a + b) times as wide as the one before, so the times of the swings are a geometric series.
Solved random_twisting(Dice& dice) {
    const double b = decimal(dice, 0.5, 2);
    const double a = b + decimal(dice, 0.5, 2);
    const double start = decimal(dice, 0.1, 1);
    const double speed = std::sqrt(2 * start * (a - b));
    const double arrival = (speed / (a - b) + speed / (a + b)) / (1 - std::sqrt((a - b) / (a + b)));
    // So slow that it is still small after twice the undisturbed time of arrival, which it therefore cannot double.
    const double rate = std::min(b, a - b) * dice.between(0.03, 0.1) / arrival;
    const double direction = dice.below(2) == 0 ? 1 : -1;
    const double release = (a + b) / rate;
    const double since = std::cbrt(6 / rate);

    System system{.stop = release + since};
    add_body(system, start, 0, 1);
    system.states.back().flow = direction * rate * term(ramp);
    system.switches = {{Law::relay, term(0), a * term(1)}, {Law::relay, term(1), b * term(1)}};
    return {system,
            {{2 * arrival, {0, 0}}, {0.99 * release, {0, 0}}, {system.stop, {direction, direction * 3 / since}}}};
}

}  // namespace saltus::detail::coupled
