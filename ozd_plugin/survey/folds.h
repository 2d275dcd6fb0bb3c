// Which residuals fold something smooth over a kink. Least squares can hold a
// norm |u| only as the residual |u| or as its root, and such a residual is
// never negative.
//
// Along a line, the square of a magnitude or a length is a parabola, whether or
// not the line crosses the kink. So five values tell a fold by which of their
// powers lies on one: the second for a norm, and the fourth for its root. A
// magnitude's parabola touches 0, and a maximum has corners in every power.

#ifndef OZD_PLUGIN_SURVEY_FOLDS_H_
#define OZD_PLUGIN_SURVEY_FOLDS_H_

#include "ozd_plugin/core/evaluator.h"
#include "ozd_plugin/core/random.h"
#include "ozd_plugin/survey/survey.h"

namespace ozd::internal {

class Folds {
 public:
  enum class Form {
    SIGNED,
    // It has never been negative. A smooth one is the norm of itself.
    NORM,
    ROOT,
  };

  // Among the folds.
  enum class Lengths { NONE, SOME, MOST };

  // With random numbers of its own, a look that finds nothing changes no later
  // probe.
  Folds(Evaluator* evaluator, Random random);

  // Rules out those that are negative.
  void Note(const ConstVectorRef& values);
  bool AreAllUnsigned() const { return is_unsigned_.all(); }

  // Rules out those marked with a 1, whose steps may have seemed corners, and
  // begins again.
  void Exclude(const Vector& marks);

  // For a step that a model has mispredicted. Returns whether it is time to
  // look, which is less often the more it has looked.
  bool CountMiss();

  // Probes a line or two near a point, unless it has done so often enough.
  void Look(const Sample& at, const Survey& survey);
  bool has_looked() const { return num_looks_ > 0; }

  // Whether any residual has shown a fold, or any loss is sharp.
  bool Any() const { return has_sharp_loss_ || has_fold_; }

  // These are valid once it has looked.
  Form FormOf(Index value) const;
  // L2 or MAX. One that has not shown which is taken to be like the others.
  Norm NormOf(Index value) const {
    return has_maxima_ && lengths_are_ != Lengths::MOST && !IsLength(value)
               ? Norm::MAX
               : Norm::L2;
  }
  bool IsLength(Index value) const;
  Lengths lengths() const { return lengths_are_; }
  bool has_maxima() const { return has_maxima_; }

  // The survey's scales are no use on a cusp. These are moves of each
  // coordinate that change the norms about equally, times a radius.
  Vector Reach(const Vector& x, double radius) const;
  void SetUnits(const Vector& x, const Vector& units);
  // Whether some were last held back, as after a guess from a tiny parameter.
  bool are_units_short() const { return are_units_short_; }
  // Whether they have first been set since it last looked.
  bool has_new_units() const { return units_are_ == Units::MEASURED; }

 private:
  enum class Units { GUESSED, MEASURED, USED };

  // Returns the most evidence that there now is of any fold.
  double Score(const Matrix& line, bool is_smooth);

  Evaluator* evaluator_;
  Random random_;
  Vector units_;
  Vector longest_;  // Of the measured units.
  bool are_units_short_ = false;
  double widening_ = 1.0;
  Units units_are_ = Units::GUESSED;
  Eigen::ArrayX<bool> is_unsigned_;

  // The evidence for each residual, in logarithms of ratios of errors.
  Eigen::ArrayXd roots_;
  Eigen::ArrayXd kinks_;
  Eigen::ArrayXd lengths_;
  double shared_ = 0.0;  // What the others add to that of a root.

  Lengths lengths_are_ = Lengths::NONE;
  bool has_fold_ = false;
  bool has_maxima_ = false;
  bool has_sharp_loss_ = false;
  int num_looks_ = 0;
  int num_misses_ = 0;  // Since the last.
};

}  // namespace ozd::internal

#endif  // OZD_PLUGIN_SURVEY_FOLDS_H_
