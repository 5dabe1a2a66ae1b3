#include "hybrid/variation/local_tangents.hpp"

namespace saltus::detail {

namespace {

/// Of the rest of the path. Tangents whose series end sooner may be stiff, and are better left to VariationalFlow.
constexpr double least_local_reach = 1.0 / 16;

/// Of a column's norm. A change dies away along a chain, and arithmetic is slow on numbers that are about to underflow.
constexpr double vanishing_share = 1e-100;

}  // namespace

LocalTangents::LocalTangents(const Run& run, Tangents& tangents, LocalVariedEquations& equations)
    : run_(run),
      tangents_(tangents),
      equations_(equations),
      flows_(equations.flows()),
      states_(run.model.states),
      order_(run.settings.series_order),
      brought_(states_),
      lent_(states_),
      borrowed_(states_),
      active_(states_),
      renewed_(states_),
      spread_(states_),
      values_(states_ + tangents.of_time()),
      rates_(states_) {}

void LocalTangents::begin() {
    path_ = nullptr;
    pieces_.resize(tangents_.size(), Pieces(states_, order_));
    norms_.resize(tangents_.size());
}

bool LocalTangents::open(const LocalPath& path, double t) {
    path_ = &path;
    t_ = t;
    begin_series(path.end());
    for (int k = 0; k < tangents_.size() && is_open(); ++k)
        if (!(expand_all(k) > least_local_reach)) path_ = nullptr;
    brought_.clear();
    return is_open();
}

void LocalTangents::bring_all() {
    for (int i = 0; i < states_; ++i) bring(i);
    brought_.clear();
}

void LocalTangents::close() {
    bring_all();
    path_ = nullptr;
}

void LocalTangents::step(double until) {
    if (t_ >= end_) {
        bring_all();
        begin_series(path_->end());
        for (int k = 0; k < tangents_.size(); ++k)
            if (!(expand_all(k) * (until_ - t_) > run_.instant()) && until_ - t_ > run_.instant())
                tangents_.lose(k, t_, "the flow's slope is infinite, or too steep to follow");
        end_ = std::max(end_, t_ + run_.instant());
    }
    t_ = std::min(until, end_);
}

void LocalTangents::read(int k, double t, double* column) const {
    std::copy_n(tangents_[k], tangents_.width(), column);
    for (int i = 0; i < states_ && !tangents_.is_lost(k); ++i)
        if (!brought_.has(i)) column[i] = pieces_[k].at(i, t)[0];
}

bool LocalTangents::renew(const IndexSet& jumped) {
    begin_series(std::min(end_, path_->end()));
    for (int k = 0; k < tangents_.size(); ++k)
        if (!(renew(k, jumped) > least_local_reach)) return false;
    brought_.clear();
    return true;
}

void LocalTangents::begin_series(double end) {
    until_ = end_ = end;
    lent_.clear();
}

void LocalTangents::begin_direction(int k) {
    direction_ = k;
    for (IndexSet* states : {&borrowed_, &active_, &renewed_, &spread_}) states->clear();
    equations_.begin_series(t_, until_ - t_);
}

// This and the next return the reach, as a share of the time to `until_`.
double LocalTangents::expand_all(int k) {
    if (tangents_.is_lost(k)) return 1;
    begin_direction(k);
    double* column = tangents_[k];
    norms_[k] = tangents_.norm(column);
    for (int i = 0; i < states_; ++i) {
        if (std::abs(column[i]) < vanishing_share * norms_[k] * tangents_.scales()[i]) column[i] = 0;
        row(i)[0] = values_[states_ + i] = column[i];
        for (IndexSet* states : {&borrowed_, &renewed_, &spread_}) states->add(i);
    }
    for (int i = 0; i < states_; ++i) activate(i);
    return finish_direction();
}

double LocalTangents::renew(int k, const IndexSet& jumped) {
    if (tangents_.is_lost(k)) return 1;
    if (t_ >= until_) return 0;
    begin_direction(k);
    const double* column = tangents_[k];
    for (const int i : jumped) {
        borrow(i);
        if (matters(i, column[i] - row(i)[0])) renewed_.add(i);
        row(i)[0] = values_[states_ + i] = column[i];
    }
    for (int place = 0, changed = renewed_.size(); place < changed; ++place) spread_from(renewed_[place]);
    for (const int i : jumped) activate(i);
    const auto follow_path = [this](int i) {
        if (const std::span<const int> reads = equations_.reads_of(i); !reads.empty() && reads.front() < states_)
            activate(i);
    };
    for (const int state : path_->renewed()) run_.model.dependencies.flows.for_readers(state, follow_path);
    return finish_direction();
}

void LocalTangents::borrow(int state) {
    if (!borrowed_.add(state)) return;
    pieces_[direction_].shift(state, t_, until_, row(state));
    values_[states_ + state] = row(state)[0];
}

void LocalTangents::activate(int state) {
    if (!active_.add(state)) return;
    borrow(state);
    for (const int place : equations_.reads_of(state)) {
        if (place >= 2 * states_) {
            values_[place] = tangents_[direction_][place - states_];
        } else if (place >= states_) {
            borrow(place - states_);
        } else if (lent_.add(place)) {
            path_->pieces().shift(place, t_, until_, equations_.row(place));
            values_[place] = equations_.row(place)[0];
        }
    }
    flows_.open(state, {t_, values_.data(), run_.held.data()});
}

void LocalTangents::spread_from(int state) {
    renewed_.add(state);
    if (spread_.add(state)) run_.model.dependencies.flows.for_readers(state, [this](int i) { activate(i); });
}

// Against the entry's own size, as LocalPath has it.
inline bool LocalTangents::matters(int state, double change) const {
    const double size = pieces_[direction_].largest(state);
    return !(std::abs(change) <= LocalPath::negligible * run_.settings.tolerance.relative * size +
                                     vanishing_share * norms_[direction_] * tangents_.scales()[state]);
}

double LocalTangents::finish_direction() {
    // In tolerances, for each of the last two terms. The first that is left out is then well under one.
    constexpr double allowance = 15;
    // reach_of_series aims at this share.
    constexpr double aim = 1.0 / 16;
    const double length = until_ - t_;
    for (int k = 1; k <= order_ && !active_.empty(); ++k) {
        flows_.coefficients(active_, k - 1, rates_.data());
        const double factor = length / k;
        for (int place = 0, active = active_.size(); place < active; ++place) {
            const int i = active_[place];
            const double coefficient = factor * rates_[place];
            const double change = coefficient - std::exchange(row(i)[k], coefficient);
            if (!spread_.has(i) && matters(i, change)) spread_from(i);
        }
    }
    const double relative = allowance / aim * tangents_.tolerance();
    std::array<double, 2> tail{};
    for (const int i : renewed_) {
        const double floor = norms_[direction_] * tangents_.floors()[i];
        widen_tail(tail, row(i), order_, {relative * floor + std::numeric_limits<double>::min(), relative});
    }
    if (!(tail[0] + tail[1] < infinity)) return not_a_number;
    for (const int i : renewed_) pieces_[direction_].store(i, row(i), t_, length);
    const double theta = std::min(reach_of_series(tail[0], tail[1], order_), 1.0);
    if (theta < 1) end_ = std::min(end_, t_ + theta * length);
    return theta;
}

}  // namespace saltus::detail
