#pragma once

#include <array>
#include <cmath>
#include <utility>

constexpr int most_unknowns = 32;
using Vector = std::array<double, most_unknowns>;
using Matrix = std::array<Vector, most_unknowns>;

inline double dot(int n, const Vector& a, const Vector& b) {
    double sum = 0;
    for (int i = 0; i < n; ++i) sum += a[i] * b[i];
    return sum;
}

/// Gaussian elimination with row pivots, on a matrix whose entries are of order one.
struct Elimination {
    static constexpr double least_pivot = 1e-11;

    Matrix matrix{};
    std::array<int, most_unknowns> swaps{};
    int n = 0;

    /// False if the matrix is singular.
    bool factor(int size) {
        n = size;
        for (int k = 0; k < n; ++k) {
            swaps[k] = k;
            for (int i = k + 1; i < n; ++i)
                if (std::abs(matrix[i][k]) > std::abs(matrix[swaps[k]][k])) swaps[k] = i;
            for (int j = 0; j < n; ++j) std::swap(matrix[k][j], matrix[swaps[k]][j]);
            if (std::abs(matrix[k][k]) < least_pivot) return false;
            for (int i = k + 1; i < n; ++i) {
                matrix[i][k] /= matrix[k][k];
                for (int j = k + 1; j < n; ++j) matrix[i][j] -= matrix[i][k] * matrix[k][j];
            }
        }
        return true;
    }

    void solve(Vector& x) const {
        for (int k = 0; k < n; ++k) std::swap(x[k], x[swaps[k]]);
        for (int k = 0; k < n; ++k) x[k] -= dot(k, matrix[k], x);
        for (int k = n - 1; k >= 0; --k) {
            for (int j = k + 1; j < n; ++j) x[k] -= matrix[k][j] * x[j];
            x[k] /= matrix[k][k];
        }
    }
};
