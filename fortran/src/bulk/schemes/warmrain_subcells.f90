!> A quadrature over cloud water that is gamma-distributed within the cloud.
!>
!> Each node of the quadrature is a "sub-cell", whose cloud water is `water` times the mean. The
!> nodes and weights depend on the relative variance s, and are tabulated evenly in sqrt(s). They
!> come from the mid-point rule in the cube root of the water, which is nearly normally distributed.
!> Gaussian quadrature is no better on power laws, and is far worse on the calibrated closure, whose
!> rates have kinks.
module warmrain_subcells
  use warmrain_cells, only: lanes
  use warmrain_host_terms, only: max_variance
  use warmrain_kinds, only: dp, wp
  implicit none
  private
  public :: init_quadrature, find_subcells

  integer, parameter, public :: subcells = 16
  integer, parameter :: intervals = 160

  type, public :: quadrature_t
    real(wp), allocatable :: water(:, :), weight(:, :)  !< (sub-cell, root of the variance)
  end type quadrature_t

contains

  pure subroutine init_quadrature(quadrature)
    type(quadrature_t), intent(out) :: quadrature
    real(dp) :: water(subcells), weight(subcells)
    integer :: row

    allocate (quadrature%water(subcells, 0:intervals), quadrature%weight(subcells, 0:intervals))
    do row = 0, intervals
      call find_rule(max(max_variance*(real(row, dp)/intervals)**2, 1.0e-10_dp), water, weight)
      quadrature%water(:, row) = real(water, wp)
      quadrature%weight(:, row) = real(weight, wp)
    end do
  end subroutine init_quadrature

  !> The nodes and weights for the relative variance s. The nodes extend far enough into the upper
  !> tail for a rate that goes as the fifth power of the water.
  pure subroutine find_rule(s, water, weight)
    real(dp), intent(in) :: s
    real(dp), intent(out) :: water(subcells), weight(subcells)
    !> Times sqrt(s), is 3.3 standard deviations of the cube root.
    real(dp), parameter :: reach = 1.1_dp
    real(dp) :: lowest, width, root(subcells)
    integer :: node

    lowest = max(1 - reach*sqrt(s), 0.0_dp)
    width = ((1 + 5*s)**(1.0_dp/3)*(1 + reach*sqrt(s/(1 + 5*s))) - lowest)/subcells
    root = [(lowest + (node - 0.5_dp)*width, node=1, subcells)]
    water = root*root*root
    weight = exp((log(water) - water + 1)/s)/root
    if (s > 1) then  ! the distribution is singular at zero, so node 1 takes the remaining weight
      weight = weight*(3*width*exp(-(1 + log(s))/s)/gamma(1/s))
      weight(1) = 1 - sum(weight(2:))
    end if
    weight = weight/sum(weight)
    water = water/sum(weight*water)
  end subroutine find_rule

  !> Interpolates the nodes and weights for each cell. A cell without variance has all its weight in
  !> the first sub-cell, so that its rates are exactly those that it would have without averaging.
  pure subroutine find_subcells(quadrature, n, variance, water, weight)
    type(quadrature_t), intent(in) :: quadrature
    integer, intent(in) :: n
    real(wp), intent(in) :: variance(n)
    real(wp), intent(out) :: water(lanes, subcells), weight(lanes, subcells)
    real(wp) :: position, share
    integer :: i, row

    do i = 1, n
      position = sqrt(variance(i)/max_variance)*intervals
      row = min(int(position), intervals - 1)
      share = position - row
      water(i, :) = (1 - share)*quadrature%water(:, row) + share*quadrature%water(:, row + 1)
      weight(i, :) = (1 - share)*quadrature%weight(:, row) + share*quadrature%weight(:, row + 1)
      if (variance(i) > 0) cycle
      water(i, :) = 1
      weight(i, :) = 0
      weight(i, 1) = 1
    end do
  end subroutine find_subcells
end module warmrain_subcells
