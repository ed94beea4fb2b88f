!> Converts a block's sizes and coefficients between precisions. To "narrow" is to go from the
!> working precision wp to single, and to "widen" is to go back.
module warmrain_precisions
  use warmrain_cells, only: cells_t
  use warmrain_coefficients, only: coefficients_t, single_coefficients_t, sizes_t
  use warmrain_kinds, only: sp, wp
  implicit none
  private
  public :: narrow_sizes, narrow_coefficients, widen_coefficients, narrowed

contains

  pure subroutine narrow_sizes(n, cells, sizes)
    integer, intent(in) :: n
    type(cells_t), intent(in) :: cells
    type(sizes_t), intent(out) :: sizes
    integer :: i

    do i = 1, n
      sizes%xc(i) = real(cells%xc(i), sp)
      sizes%xr(i) = real(cells%xr(i), sp)
      sizes%rain_fraction(i) = real(cells%rain_fraction(i), sp)
    end do
  end subroutine narrow_sizes

  pure subroutine narrow_coefficients(n, k, single)
    integer, intent(in) :: n
    type(coefficients_t), intent(in) :: k
    type(single_coefficients_t), intent(inout) :: single
    integer :: i

    do i = 1, n
      single%autoconversion(i) = narrowed(k%autoconversion(i))
      single%cloud_loss(i) = narrowed(k%cloud_loss(i))
      single%accretion(i) = narrowed(k%accretion(i))
      single%rain_loss(i) = narrowed(k%rain_loss(i))
      single%birth(i) = narrowed(k%birth(i))
      single%breakup(i) = narrowed(k%breakup(i))
    end do
  end subroutine narrow_coefficients

  !> Converts all the coefficients except breakup, which no scheme gives in single precision.
  pure subroutine widen_coefficients(n, single, k)
    integer, intent(in) :: n
    type(single_coefficients_t), intent(in) :: single
    type(coefficients_t), intent(inout) :: k
    integer :: i

    do i = 1, n
      k%autoconversion(i) = single%autoconversion(i)
      k%cloud_loss(i) = single%cloud_loss(i)
      k%accretion(i) = single%accretion(i)
      k%rain_loss(i) = single%rain_loss(i)
      k%birth(i) = single%birth(i)
    end do
  end subroutine widen_coefficients

  !> A coefficient in single precision. It is capped, so that its product with a water content and a
  !> time step cannot overflow.
  elemental function narrowed(coefficient) result(single)
    real(wp), intent(in) :: coefficient
    real(sp) :: single

    single = real(min(coefficient, 1.0e22_wp), sp)
  end function narrowed
end module warmrain_precisions
