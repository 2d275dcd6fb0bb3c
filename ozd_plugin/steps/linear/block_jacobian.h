#ifndef OZD_PLUGIN_STEPS_LINEAR_BLOCK_JACOBIAN_H_
#define OZD_PLUGIN_STEPS_LINEAR_BLOCK_JACOBIAN_H_

#include "ozd_plugin/core/domain.h"
#include "ozd_plugin/core/sparsity.h"

namespace ozd::internal {

// A Jacobian in tangent space, stored as the cells of a sparsity.
class BlockJacobian {
 public:
  BlockJacobian(const Domain* domain, const Sparsity* sparsity)
      : domain_(domain),
        sparsity_(sparsity),
        entries_(Vector::Zero(sparsity->num_nonzeros())) {}

  const Domain& domain() const { return *domain_; }
  const Sparsity& sparsity() const { return *sparsity_; }

  const double* entries(const Sparsity::Cell& cell) const {
    return entries_.data() + cell.offset;
  }
  double* entries(const Sparsity::Cell& cell) {
    return entries_.data() + cell.offset;
  }

  // Calls visit(coordinate, first_value, num_values, entries) for each column
  // of each cell.
  template <typename Visitor>
  void ForEachColumn(Visitor visit) const {
    Visit(this, visit);
  }

  // Calls visit(coordinate, entries) for each column of one term.
  template <typename Visitor>
  void ForColumnsOf(int term, Visitor visit) const {
    VisitTerm(this, term, visit);
  }
  template <typename Visitor>
  void ForColumnsOf(int term, Visitor visit) {
    VisitTerm(this, term, visit);
  }

  Vector Times(const Vector& step) const;
  Vector TransposeTimes(const Vector& values) const;
  Vector SquaredColumnNorms() const;
  Matrix ToDense() const;
  void SetFromDense(const Matrix& dense);

  // Of one term, with the columns that ForColumnsOf visits.
  Matrix RowsOf(int term) const;
  void SetRowsOf(int term, const Matrix& rows);

  // Of all the cells, for sums of Jacobians of one sparsity.
  const Vector& all_entries() const { return entries_; }
  Vector& all_entries() { return entries_; }

  // Of two estimates: makes this one their mean, and the other half their
  // difference.
  void SplitIntoMeanAndDeviation(BlockJacobian* other) {
    other->entries_ = 0.5 * (entries_ - other->entries_);
    entries_ -= other->entries_;
  }

  // Multiplies each row or column by its factor.
  void ScaleRows(const Vector& factors);
  void ScaleColumns(const Vector& factors);

 private:
  template <typename Self, typename Visitor>
  static void Visit(Self* self, Visitor visit) {
    const std::vector<Sparsity::Term>& terms = self->sparsity_->terms();
    const std::vector<Domain::Block>& blocks = self->domain_->blocks();
    for (const Sparsity::Cell& cell : self->sparsity_->cells()) {
      const Sparsity::Term& term = terms[cell.term];
      const Domain::Block& block = blocks[cell.block];
      auto* column = self->entries(cell);
      for (int k = 0; k < block.num_coordinates; ++k) {
        visit(block.first_coordinate + k, term.first_value, term.num_values,
              column);
        column += term.num_values;
      }
    }
  }

  template <typename Self, typename Visitor>
  static void VisitTerm(Self* self, int term, Visitor visit) {
    const Index num_values = self->sparsity_->terms()[term].num_values;
    for (const Sparsity::Cell& cell : self->sparsity_->CellsIn(term)) {
      const Domain::Block& block = self->domain_->blocks()[cell.block];
      for (int k = 0; k < block.num_coordinates; ++k) {
        visit(block.first_coordinate + k, self->entries(cell) + k * num_values);
      }
    }
  }

  const Domain* domain_;
  const Sparsity* sparsity_;
  Vector entries_;
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_STEPS_LINEAR_BLOCK_JACOBIAN_H_
