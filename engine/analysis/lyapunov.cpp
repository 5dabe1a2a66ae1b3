// Benettin, Galgani, Giorgilli and Strelcyn (Meccanica 15, 1980): a frame of tangents is carried along the run, and is
// made orthonormal again whenever it has stretched. With S = Q R each time, exponent k is Σ log |R_kk| over the time.
// Through events the frame takes its saltations, as in Müller (Chaos, Solitons and Fractals 5, 1995).

#include "engine/analysis/lyapunov.hpp"

#include <Eigen/QR>
#include <numeric>

#include "engine/analysis/read_states.hpp"
#include "engine/output/text_table.hpp"
#include "hybrid/variation/variation.hpp"

namespace saltus::detail {

namespace {

/// The time is cut into so many blocks, whose spread gives the errors.
constexpr int lyapunov_blocks = 20;

/// Keeps the tangents orthonormal in some of their entries, and adds up their growth.
class LyapunovFrame {
public:
    LyapunovFrame(const Structure& model, const Variation& variation, std::vector<int> inputs)
        : variation_(variation), inputs_(std::move(inputs)), alive_(variation.size()), growth_(alive_) {
        for (int i = 0; i < count(model.transitions); ++i)
            if (model.transitions[i].trigger == Trigger::after) timers_.push_back(i);
        frame_.resize(count(inputs_) + count(timers_), alive_);
    }

    /// Sums of logarithms, or minus infinity.
    const Vector& growth() const { return growth_; }
    double time() const { return t_; }

    /// What the constraints at the start take away is lost, and the rest does not count as growth.
    void begin(double t, Tangents& tangents) {
        renew(t, tangents, /*may_lose_rank=*/true);
        std::fill_n(growth_.begin(), alive_, 0);
    }

    // An instant is taken alone, so that a direction that it loses stands out.
    void follow(Variation::Moment moment, double t, Tangents& tangents) {
        renew(t, tangents, moment == Variation::Moment::after_instant);
    }

private:
    void renew(double t, Tangents& tangents, bool may_lose_rank);

    const Variation& variation_;
    std::vector<int> inputs_;
    std::vector<int> timers_;  // one that is running is part of the state
    int alive_;
    Eigen::MatrixXd frame_;
    Eigen::HouseholderQR<Eigen::MatrixXd> factors_;
    Vector growth_;
    double t_ = 0;
};

void LyapunovFrame::renew(double t, Tangents& tangents, bool may_lose_rank) {
    // Of the longest column. The errors of differences leave this much of a direction that is lost.
    constexpr double lost = 1e-8;
    t_ = t;
    for (int k = 0; k < tangents.size(); ++k)
        if (tangents.is_lost(k)) return;
    if (alive_ == 0) return;
    for (int k = 0; k < alive_; ++k) {
        int row = 0;
        for (const int input : inputs_) frame_(row++, k) = tangents[k][input];
        for (const int i : timers_) frame_(row++, k) = variation_.is_running(i) ? tangents[k][tangents.of_timer(i)] : 0;
    }
    const Eigen::MatrixXd& r = factors_.compute(frame_.leftCols(alive_)).matrixQR();
    const double least = may_lose_rank ? lost * std::max(1.0, std::abs(r(0, 0))) : 0;
    for (int k = 0; k < alive_; ++k) {
        Eigen::Map<Eigen::VectorXd> column(tangents[k], tangents.width());
        if (std::abs(r(k, k)) <= least) {
            std::fill(growth_.begin() + k, growth_.end(), -infinity);
            std::fill_n(tangents[k], (std::exchange(alive_, k) - k) * tangents.width(), 0);
            break;
        }
        for (int j = 0; j < k; ++j) column -= r(j, k) * Eigen::Map<Eigen::VectorXd>(tangents[j], tangents.width());
        column /= r(k, k);
        growth_[k] += std::log(std::abs(r(k, k)));
    }
}

/// In no special direction, so that the first k of them span the k that grow fastest.
std::vector<Tangent> scattered_tangents(const Structure& model, const std::vector<int>& inputs, int size) {
    Eigen::MatrixXd random(count(inputs), size);
    for (int k = 0; k < size; ++k)
        for (int i = 0; i < count(inputs); ++i) random(i, k) = scatter(i, k + 1) + 0.1 * scatter(k, -i - 1);
    const Eigen::MatrixXd basis =
        random.householderQr().householderQ() * Eigen::MatrixXd::Identity(count(inputs), size);
    std::vector<Tangent> tangents(size, {Vector(model.size()), Vector(model.initial.held.size())});
    for (int k = 0; k < size; ++k)
        for (int i = 0; i < count(inputs); ++i)
            (inputs[i] < model.size() ? tangents[k].y[inputs[i]] : tangents[k].held[inputs[i] - model.size()]) =
                basis(i, k);
    return tangents;
}

struct GrowthSoFar {
    double t;
    Vector growth;
};

void estimate_exponents(const std::vector<GrowthSoFar>& marks, LyapunovResult& result) {
    const int blocks = count(marks) - 1;
    std::vector<std::pair<double, double>> found;
    for (int k = 0; blocks > 0 && k < count(marks.back().growth); ++k) {
        const double span = marks.back().t - marks.front().t;
        const double exponent = marks.back().growth[k] / span;
        double squares = 0;
        for (int b = 0; b < blocks; ++b)
            squares +=
                std::pow(marks[b + 1].growth[k] - marks[b].growth[k] - exponent * (marks[b + 1].t - marks[b].t), 2);
        found.emplace_back(exponent, blocks > 1 ? std::sqrt(squares * blocks / (blocks - 1)) / span : not_a_number);
    }
    std::ranges::stable_sort(found, std::greater(), &std::pair<double, double>::first);
    result.exponents.clear();
    result.errors.clear();
    for (const auto& [exponent, error] : found) {
        result.exponents.push_back(exponent);
        result.errors.push_back(error);
    }
}

}  // namespace

void find_lyapunov_exponents(const VariedScenario& scenario, const LyapunovRequest& request, const Heartbeat& heartbeat,
                             LyapunovResult& result) {
    const Structure& model = *scenario.compiled.model;
    const Settings settings = scenario.start({}).settings;
    if (settings.is_endless) throw Error("exponents are measured up to stop, which must be finite; give --stop");
    const double after = settings.shown(request.after.value_or(settings.shown(settings.start)));
    if (!(after >= settings.start && after < settings.stop))
        throw Error(concat("--after is ", settings.shown(after), ", but it must lie from start (",
                           settings.shown(settings.start), ") to before stop (", settings.shown(settings.stop), ')'));
    std::vector<int> inputs;
    for (const int v : returning_states(scenario.compiled, request.ignore)) {
        const Variable& state = model.variables[v];
        inputs.push_back(state.store == Variable::Store::y ? state.index : model.input_of_slot(state.index));
        result.states.push_back(state.name);
    }
    if (inputs.empty()) throw Error("no state is left to have an exponent: each is ignored, or is read by nothing");
    if (request.count < 0 || request.count > count(inputs))
        throw Error(concat("--count is ", request.count, ", but there are only ", count(inputs), " exponents"));

    Simulator simulator(scenario.compiled.model, settings);
    simulator.on_notice([&](Notice notice, const std::string& text) {
        if (notice == Notice::warning) result.warnings.push_back(text);
    });
    TimeSlicer slicer;
    const auto run_until = [&](double t, const std::string& loss) {
        do {
            heartbeat((simulator.time() - settings.start) / settings.span);
        } while (slicer.advance(simulator, t) == Status::running && simulator.time() < t && loss.empty());
        if (simulator.status() == Status::stopped)
            result.failure =
                concat("a transition stopped the run at t = ", rounded(settings.shown(simulator.time()), 10),
                       ", and exponents are those of a motion that goes on");
        else result.failure = simulator.message();
        return result.failure.empty();
    };
    result.from = result.to = settings.shown(after);
    std::string loss;
    if (!run_until(after, loss)) return;

    const int size = request.count > 0 ? request.count : count(inputs);
    Variation& variation = simulator.vary(scattered_tangents(model, inputs, size));
    LyapunovFrame frame(model, variation, inputs);
    frame.begin(after, variation.tangents());
    variation.be_lenient();
    variation.on_progress = [&](Variation::Moment moment, double t, Tangents& tangents) {
        for (int k = 0; k < size && loss.empty(); ++k) loss = tangents.loss(k);
        if (loss.empty()) frame.follow(moment, t, tangents);
    };
    std::vector<GrowthSoFar> marks{{after, Vector(size)}};
    for (int block = 1; block <= lyapunov_blocks; ++block) {
        if (!run_until(std::lerp(after, settings.stop, 1.0 * block / lyapunov_blocks), loss)) return;
        if (!loss.empty()) {
            result.failure =
                concat("the run has no derivative: ", loss, ". Try other initial values, or a later --after");
            return;
        }
        if (frame.time() <= marks.back().t) continue;
        marks.push_back({frame.time(), frame.growth()});
        result.to = settings.shown(frame.time());
        estimate_exponents(marks, result);
    }
}

Json LyapunovResult::json() const {
    return {{"status", failure.empty() ? "finished" : "failed"},
            {"message", failure},
            {"states", states},
            {"from", from},
            {"to", to},
            {"exponents", exponents},
            {"errors", errors}};
}

std::string LyapunovResult::text() const {
    // An exponent that is this many standard errors from zero is no accident.
    constexpr double significant = 4;
    constexpr std::size_t most_named = 12;
    if (exponents.empty()) return "No exponents were measured.\n";
    std::vector<std::vector<std::string>> rows;
    for (int k = 0; k < count(exponents); ++k)
        if (exponents[k] == -infinity) rows.push_back({"-inf", "(a jump or a constraint loses this direction)"});
        else rows.push_back({rounded(exponents[k], 6), std::isnan(errors[k]) ? "" : "± " + rounded(errors[k], 2)});
    return concat("Lyapunov exponents of ",
                  states.size() > most_named ? concat(states.size(), " states") : joined(states),
                  ", from t = ", rounded(from, 10), " to ", rounded(to, 10), ", in 1/time:\n", aligned(rows, "", "  "),
                  exponents[0] > significant * errors[0] ? "The largest is positive, so nearby runs part ways.\n" : "");
}

}  // namespace saltus::detail
