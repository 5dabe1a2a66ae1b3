#include "hybrid/motion/history.hpp"

namespace saltus::detail {

namespace {

/// Each lag makes a breakpoint one derivative smoother. Past this order no method here can tell it is there.
constexpr int smoothest_breakpoint = 7;

}  // namespace

History::History(Run& run) : run_(run) {
    for (const Delay& delay : run.model.delays) {
        const int input = delay.slot == none ? delay.state : run.model.input_of_slot(delay.slot);
        if (!contains(tracked_, input)) tracked_.push_back(input);
        column_.push_back(static_cast<int>(std::find(tracked_.begin(), tracked_.end(), input) - tracked_.begin()));
    }
    run.workplace.past = this;
}

void History::begin() {
    pieces_.clear();
    breakpoints_.clear();
    for (const Delay& delay : run_.model.delays) {
        run_.held[delay.span_slot] = -far_time;
        run_.held[delay.span_slot + 1] = far_time;
    }
    add_breakpoint(0);
}

int History::piece_at(int delay, double time) {
    const double* span = run_.held.data() + run_.model.delays[delay].span_slot;
    time = std::max(time, span[0]);
    const auto after = std::partition_point(pieces_.begin(), pieces_.end(), [&](const Piece& piece) {
        return piece.start <= time && piece.start < span[1];
    });
    if (after == pieces_.end() && time > pieces_.back().start + run_.instant()) read_ahead_ = true;
    return std::max(0, static_cast<int>(after - pieces_.begin()) - 1);
}

double History::value(int delay, double time) {
    const int index = piece_at(delay, time);
    const Piece& piece = pieces_[index];
    return polynomial_value(row(index, column_[delay]), piece.degree, (time - piece.start) / piece.length);
}

double History::rate(int delay, double time) {
    const int index = piece_at(delay, time);
    const Piece& piece = pieces_[index];
    return polynomial_slope(row(index, column_[delay]), piece.degree, (time - piece.start) / piece.length) /
           piece.length;
}

Enclosure History::enclose_on(int piece, int delay, const Enclosure& time) {
    const Enclosure theta =
        (time - Enclosure::constant(pieces_[piece].start)) * Enclosure::constant(1 / pieces_[piece].length);
    return polynomial_of(row(piece, column_[delay]), pieces_[piece].degree, theta);
}

Enclosure History::enclose(int delay, const Enclosure& time) {
    const double earliest = time.c[0] - time.radius();
    const double latest = time.c[0] + time.radius();
    if (!std::isfinite(latest - earliest)) return Enclosure::constant(value(delay, time.c[0]), infinity);
    // A piece that ends within rounding error of a joint does not reach over it.
    constexpr double noise_margin = 4;  // the joint is rounded too, and so are both ends
    const double blur = std::min(noise_margin * time.noise, time.radius());
    const int first = piece_at(delay, earliest + blur);
    const int last = piece_at(delay, latest - blur);
    if (first >= last) return enclose_on(first, delay, time);
    double low = infinity;
    double high = -infinity;
    for (int piece = first; piece <= last; ++piece) {
        const double from = piece == first ? earliest : pieces_[piece].start;
        const double to = piece == last ? latest : pieces_[piece + 1].start;
        Enclosure part = Enclosure::constant(0.5 * (from + to));
        part.degree = 1;
        part.c[1] = 0.5 * (to - from);
        const Enclosure values = enclose_on(piece, delay, part);
        low = std::min(low, values.c[0] - values.radius());
        high = std::max(high, values.c[0] + values.radius());
    }
    return Enclosure::constant(0.5 * (low + high), 0.5 * (high - low), epsilon * std::abs(high));
}

int History::open_piece(double start, double length, int degree) {
    while (!pieces_.empty() && pieces_.back().start >= start) pieces_.pop_back();
    pieces_.push_back({start, length, degree});
    coefficients_.resize(pieces_.size() * tracked_.size() * stride);
    read_ahead_ = false;
    return count(pieces_) - 1;
}

void History::guess(double t, const double* y, const double* rate) {
    const int piece = open_piece(t, 1, rate != nullptr ? 1 : 0);
    for (int column = 0; column < count(tracked_); ++column) {
        row(piece, column)[0] = is_held(column) ? held_value(column) : y[tracked_[column]];
        if (rate != nullptr) row(piece, column)[1] = is_held(column) ? 0 : rate[tracked_[column]];
    }
}

void History::propose(const Segment& step) {
    const int piece = open_piece(step.start(), step.length(), step.degree());
    for (int column = 0; column < count(tracked_); ++column) {
        if (is_held(column)) {
            std::fill_n(row(piece, column), stride, 0);
            row(piece, column)[0] = held_value(column);
        } else {
            std::copy_n(step.row(tracked_[column]), stride, row(piece, column));
        }
    }
}

bool History::misses_jump() {
    for (int column = 0; column < count(tracked_) && !pieces_.empty(); ++column)
        if (is_held(column) && row(count(pieces_) - 1, column)[0] != held_value(column)) return true;
    return false;
}

int History::move_span(int delay, int direction) {
    double* span = run_.held.data() + run_.model.delays[delay].span_slot;
    const double passed = span[direction > 0 ? 1 : 0];
    const auto at = std::partition_point(breakpoints_.begin(), breakpoints_.end(),
                                         [&](const Breakpoint& point) { return point.time < passed; });
    const bool known = at != breakpoints_.end() && at->time == passed;
    if (direction > 0) {
        const auto next = known ? at + 1 : at;
        span[0] = passed;
        span[1] = next == breakpoints_.end() ? far_time : next->time;
    } else {
        span[0] = at == breakpoints_.begin() ? -far_time : (at - 1)->time;
        span[1] = passed;
    }
    return known ? at->order : smoothest_breakpoint;
}

void History::add_breakpoint(int order) {
    if (empty()) return;
    if (misses_jump()) order = 0;
    for (int delay = 0; delay < count(column_) && !pieces_.empty(); ++delay) {
        if (is_held(column_[delay])) continue;
        const auto after = std::partition_point(pieces_.begin(), pieces_.end(),
                                                [&](const Piece& piece) { return piece.start <= run_.t; });
        const int index = std::max(0, static_cast<int>(after - pieces_.begin()) - 1);
        const double before = polynomial_value(row(index, column_[delay]), pieces_[index].degree,
                                               (run_.t - pieces_[index].start) / pieces_[index].length);
        const double now = run_.y[tracked_[column_[delay]]];
        if (std::abs(now - before) > run_.settings.tolerance.at(now)) order = 0;
    }
    if (order > smoothest_breakpoint) return;
    guess(run_.t, run_.y.data(), nullptr);
    if (!breakpoints_.empty() && breakpoints_.back().time == run_.t)
        breakpoints_.back().order = std::min(breakpoints_.back().order, order);
    else breakpoints_.push_back({run_.t, order});
    for (const Delay& delay : run_.model.delays)
        if (run_.held[delay.span_slot + 1] == far_time && run_.held[delay.span_slot] < run_.t)
            run_.held[delay.span_slot + 1] = run_.t;
}

void History::forget() {
    double horizon = run_.t;
    for (const Delay& delay : run_.model.delays) {
        if (delay.lag_slot == none) return;
        horizon = std::min(horizon, run_.t - run_.held[delay.lag_slot]);
    }
    // Erasing half at a time keeps the cost for each step constant, and needs no new memory.
    constexpr int few_pieces = 8;  // not worth moving the rest for
    if (const int half = count(pieces_) / 2; half > few_pieces && pieces_[half + 1].start < horizon) {
        coefficients_.erase(coefficients_.begin(), coefficients_.begin() + (row(half, 0) - row(0, 0)));
        pieces_.erase(pieces_.begin(), pieces_.begin() + half);
        std::erase_if(breakpoints_, [&](const Breakpoint& point) { return point.time < pieces_.front().start; });
    }
}

void History::persist(Archive& archive) {
    archive.length(pieces_);
    archive.length(breakpoints_);
    archive.length(coefficients_);
    Archive::require(empty() ||
                     (!pieces_.empty() && coefficients_.size() == pieces_.size() * tracked_.size() * stride));
    for (Piece& piece : pieces_) {
        archive(piece.start, piece.length);
        archive.index(piece.degree, 0, stride);
    }
    for (Breakpoint& point : breakpoints_) {
        archive(point.time);
        archive.index(point.order, 0, smoothest_breakpoint + 1);
    }
    archive(coefficients_);
}

}  // namespace saltus::detail
