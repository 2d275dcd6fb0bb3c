#include "ozd_plugin/steps/linear/block_jacobian.h"

namespace ozd::internal {

Vector BlockJacobian::Times(const Vector& step) const {
  Vector product = Vector::Zero(sparsity_->num_values());
  ForEachColumn([&](int j, int first, int size, const double* column) {
    const double factor = step[j];
    for (int i = 0; i < size; ++i) {
      product[first + i] += factor * column[i];
    }
  });
  return product;
}

Vector BlockJacobian::TransposeTimes(const Vector& values) const {
  Vector product = Vector::Zero(domain_->dimension());
  ForEachColumn([&](int j, int first, int size, const double* column) {
    double sum = 0.0;
    for (int i = 0; i < size; ++i) {
      sum += values[first + i] * column[i];
    }
    product[j] += sum;
  });
  return product;
}

Vector BlockJacobian::SquaredColumnNorms() const {
  Vector squares = Vector::Zero(domain_->dimension());
  ForEachColumn([&](int j, int /*first*/, int size, const double* column) {
    double sum = 0.0;
    for (int i = 0; i < size; ++i) {
      sum += column[i] * column[i];
    }
    squares[j] += sum;
  });
  return squares;
}

Matrix BlockJacobian::ToDense() const {
  Matrix dense = Matrix::Zero(sparsity_->num_values(), domain_->dimension());
  ForEachColumn([&dense](int j, int first, int size, const double* column) {
    dense.col(j).segment(first, size) = Vector::Map(column, size);
  });
  return dense;
}

void BlockJacobian::SetFromDense(const Matrix& dense) {
  Visit(this, [&dense](int j, int first, int size, double* column) {
    Vector::Map(column, size) = dense.col(j).segment(first, size);
  });
}

Matrix BlockJacobian::RowsOf(int term) const {
  Index width = 0;
  ForColumnsOf(term, [&](int /*j*/, const double* /*column*/) { ++width; });
  Matrix rows(sparsity_->terms()[term].num_values, width);
  Index k = 0;
  ForColumnsOf(term, [&](int /*j*/, const double* column) {
    rows.col(k++) = Vector::Map(column, rows.rows());
  });
  return rows;
}

void BlockJacobian::SetRowsOf(int term, const Matrix& rows) {
  Index k = 0;
  ForColumnsOf(term, [&](int /*j*/, double* column) {
    Vector::Map(column, rows.rows()) = rows.col(k++);
  });
}

void BlockJacobian::ScaleRows(const Vector& factors) {
  Visit(this, [&](int /*j*/, int first, int size, double* column) {
    for (int i = 0; i < size; ++i) {
      column[i] *= factors[first + i];
    }
  });
}

void BlockJacobian::ScaleColumns(const Vector& factors) {
  Visit(this, [&](int j, int /*first*/, int size, double* column) {
    for (int i = 0; i < size; ++i) {
      column[i] *= factors[j];
    }
  });
}

}  // namespace ozd::internal
