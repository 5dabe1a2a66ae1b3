// Runs three of the scenarios with Siconos's time-stepping, and prints the seconds and then the final state.
//
// The models repeat the scenarios' numbers, except for the beads' restitution, which is that of contacts.py.
//
// usage: siconos_peer WORKLOAD STOP STEPS

#include <Friction_cst.h>
#include <lcp_cst.h>

#include <SiconosKernel.hpp>
#include <chrono>
#include <cmath>
#include <iomanip>
#include <iostream>
#include <map>
#include <memory>
#include <string>
#include <vector>

namespace {

using Numbers = std::vector<double>;
using std::make_shared;

constexpr double gravity = 9.81;
constexpr double trapezoid = 0.5;  // the theta that makes free motion second order

SP::SiconosVector vector_of(const Numbers& entries) { return make_shared<SiconosVector>(entries); }

SP::SimpleMatrix matrix_of(const std::vector<Numbers>& rows) {
    auto matrix = make_shared<SimpleMatrix>(rows.size(), rows.front().size());
    for (unsigned i = 0; i < rows.size(); ++i)
        for (unsigned j = 0; j < rows[i].size(); ++j) matrix->setValue(i, j, rows[i][j]);
    return matrix;
}

struct Problem {
    SP::OneStepIntegrator integrator;
    SP::OneStepNSProblem solver;
    std::vector<SP::SiconosVector> results;
};

Problem bead_column(NonSmoothDynamicalSystem& system) {
    constexpr int beads = 100;
    constexpr double diameter = 0.02, spacing = 0.01, mass = 0.01, restitution = 0.9;
    const auto law = make_shared<NewtonImpactNSL>(restitution);
    const auto ground = make_shared<LagrangianLinearTIR>(matrix_of({{1}}), vector_of({-diameter / 2}));
    const auto pair = make_shared<LagrangianLinearTIR>(matrix_of({{-1, 1}}), vector_of({-diameter}));
    // Gauss-Seidel does not converge on a tall stack, and pivoting does.
    Problem problem{make_shared<MoreauJeanOSI>(trapezoid), make_shared<LCP>(SICONOS_LCP_PIVOT), {}};
    SP::LagrangianLinearTIDS below;
    for (int i = 1; i <= beads; ++i) {
        const auto bead = make_shared<LagrangianLinearTIDS>(vector_of({i * (diameter + spacing) - diameter / 2}),
                                                            vector_of({0}), matrix_of({{mass}}));
        bead->setFExtPtr(vector_of({-mass * gravity}));
        system.insertDynamicalSystem(bead);
        if (below) system.link(make_shared<Interaction>(law, pair), below, bead);
        else system.link(make_shared<Interaction>(law, ground), bead);
        problem.results.push_back(bead->q());
        below = bead;
    }
    return problem;
}

Problem woodpecker(NonSmoothDynamicalSystem& system) {
    constexpr double spring = 0.0056, ms = 0.0003, mb = 0.0045, js = 5e-9, jb = 7e-7, ls = 0.01, lb = 0.015;
    constexpr double friction = 0.3;
    const auto toy =
        make_shared<LagrangianLinearTIDS>(vector_of({0, -0.1034, -0.2788}), vector_of({-0.3411, 0, -7.4583}),
                                          matrix_of({{ms + mb, mb * ls, mb * lb},
                                                     {mb * ls, js + mb * ls * ls, mb * ls * lb},
                                                     {mb * lb, mb * ls * lb, jb + mb * lb * lb}}));
    toy->setKPtr(matrix_of({{0, 0, 0}, {0, spring, -spring}, {0, -spring, spring}}));
    toy->setFExtPtr(vector_of({-(ms + mb) * gravity, -mb * gravity * ls, -mb * gravity * lb}));
    system.insertDynamicalSystem(toy);
    const auto add_contact = [&](double clearance, const Numbers& gap, const Numbers& slip, double restitution) {
        system.link(make_shared<Interaction>(
                        make_shared<NewtonImpactFrictionNSL>(restitution, 0, friction, 2),
                        make_shared<LagrangianLinearTIR>(matrix_of({gap, slip}), vector_of({clearance, 0}))),
                    toy);
    };
    add_contact(0.0024, {0, 0, -0.02}, {1, ls, -0.0051}, 0.5);
    add_contact(0.0006, {0, 0.0058, 0}, {1, 0.0031, 0}, 0);
    add_contact(0.0006, {0, -0.0058, 0}, {1, 0.0031, 0}, 0);
    return {
        make_shared<MoreauJeanOSI>(trapezoid), make_shared<FrictionContact>(2, SICONOS_FRICTION_2D_NSGS), {toy->q()}};
}

constexpr double inductance = 1e-3, capacitance = 1e-3, resistance = 50;

void supply(double t, unsigned /*size*/, double* rates, unsigned /*parameters*/, double* /*z*/) {
    rates[0] = 325 * std::sin(100 * M_PI * t) / inductance;
    rates[1] = 0;
}

/// The multipliers are the currents of the upper diodes, and the reverse voltages of the lower ones.
Problem ideal_bridge(NonSmoothDynamicalSystem& system) {
    const auto circuit =
        make_shared<FirstOrderLinearDS>(vector_of({0, 0}), matrix_of({{0, 0}, {0, -1 / (resistance * capacitance)}}));
    circuit->setComputebFunction(supply);
    system.insertDynamicalSystem(circuit);
    const auto diodes = make_shared<FirstOrderLinearTIR>(
        matrix_of({{0, 1}, {0, 1}, {-1, 0}, {1, 0}}),
        matrix_of({{0, 0, -1 / inductance, 1 / inductance}, {1 / capacitance, 1 / capacitance, 0, 0}}));
    diodes->setDPtr(matrix_of({{0, 0, -1, 0}, {0, 0, 0, -1}, {1, 0, 0, 0}, {0, 1, 0, 0}}));
    system.link(make_shared<Interaction>(make_shared<ComplementarityConditionNSL>(4), diodes), circuit);
    // Weighting the multipliers by the same rule makes this circuit second order, where the default is first.
    const auto integrator = make_shared<EulerMoreauOSI>(trapezoid, trapezoid);
    return {integrator, make_shared<LCP>(SICONOS_LCP_LEMKE), {circuit->x()}};
}

}  // namespace

int main(int argc, char** argv) {
    const std::vector<std::string> arguments(argv + 1, argv + argc);
    const std::map<std::string, Problem (*)(NonSmoothDynamicalSystem&)> workloads{
        {"bead_column", bead_column}, {"woodpecker", woodpecker}, {"ideal_bridge", ideal_bridge}};
    const double stop = std::stod(arguments.at(1));
    const long steps = std::stol(arguments.at(2));
    const double step = stop / static_cast<double>(steps);
    const auto system = make_shared<NonSmoothDynamicalSystem>(0, stop + step);
    const Problem problem = workloads.at(arguments.at(0))(*system);
    const auto simulation =
        make_shared<TimeStepping>(system, make_shared<TimeDiscretisation>(0, step), problem.integrator, problem.solver);
    simulation->setNewtonOptions(SICONOS_TS_LINEAR);  // all three are linear, so one iteration is exact
    simulation->initialize();

    const auto began = std::chrono::steady_clock::now();
    for (long k = 0; k < steps; ++k) {
        simulation->computeOneStep();
        simulation->nextStep();
    }
    const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - began;

    std::cout << std::setprecision(17) << seconds.count();
    for (const auto& result : problem.results)
        for (unsigned i = 0; i < result->size(); ++i) std::cout << ' ' << result->getValue(i);
    std::cout << '\n';
}
