!> A factor tabulated against collector radius, radius ratio and dissipation rate: a collision
!> efficiency, or its turbulent enhancement.
module warmrain_pair_table
  use warmrain_kinds, only: dp
  use warmrain_status, only: fail, in_range, status_bad_kernel, status_bad_shape, succeed, text
  use warmrain_table_axes, only: largest_entry, locate, require_axis
  implicit none
  private
  public :: init_pair_table, pair_factor

  type, public :: pair_table_t
    real(dp), allocatable :: radius(:)        !< of the larger drop [m]
    real(dp), allocatable :: ratio(:)         !< smaller radius over larger
    real(dp), allocatable :: dissipation(:)   !< [m2 s-3]
    real(dp), allocatable :: factor(:, :, :)  !< (radius, ratio, dissipation)
  end type pair_table_t

contains

  !> Leaves the table as it was if the new one is refused.
  pure subroutine init_pair_table(table, name, radius, ratio, dissipation, factor, status, message)
    type(pair_table_t), intent(inout) :: table
    character(len=*), intent(in) :: name
    real(dp), intent(in) :: radius(:), ratio(:), dissipation(:), factor(:, :, :)
    integer, intent(out) :: status
    character(len=*), intent(out) :: message
    integer :: at(3)

    call succeed(status, message)
    if (any(shape(factor) /= [size(radius), size(ratio), size(dissipation)])) then
      call fail(status_bad_shape, name//" needs one value for each point of its axes", &
                status, message)
    end if
    call require_axis("radius [m]", radius, 0.0_dp, 0.1_dp, status, message)
    call require_axis("ratio", ratio, 0.0_dp, 1.0_dp, status, message)
    call require_axis("dissipation [m2 s-3]", dissipation, 0.0_dp, 10.0_dp, status, message)
    if (status > 0) return
    if (.not. all(in_range(factor, 0.0_dp, largest_entry))) then
      at = minloc(merge(1, 0, in_range(factor, 0.0_dp, largest_entry)))
      call fail(status_bad_kernel, name//" is "//trim(text(factor(at(1), at(2), at(3)))) &
                //" at radius "//trim(text(radius(at(1))))//" m and ratio " &
                //trim(text(ratio(at(2))))//"; it must be finite and not negative", status, message)
      return
    end if
    table%radius = radius
    table%ratio = ratio
    table%dissipation = dissipation
    table%factor = factor
  end subroutine init_pair_table

  !> Interpolates linearly along each axis, and takes the edge's value beyond it. The exception is
  !> below the table's lowest dissipation rate, where the factor goes linearly to 1 in still air.
  pure function pair_factor(table, large, small, dissipation) result(factor)
    type(pair_table_t), intent(in) :: table
    real(dp), intent(in) :: large, small  !< radii [m]
    real(dp), intent(in) :: dissipation   !< [m2 s-3]
    real(dp) :: factor, u, v, w, levels(2)
    integer :: i0, i1, j0, j1, k(2), level

    call locate(table%radius, large, i0, i1, u)
    call locate(table%ratio, small/large, j0, j1, v)
    call locate(table%dissipation, dissipation, k(1), k(2), w)
    do level = 1, 2
      associate (f => table%factor(:, :, k(level)))
        levels(level) = (1 - v)*((1 - u)*f(i0, j0) + u*f(i1, j0)) &
                        + v*((1 - u)*f(i0, j1) + u*f(i1, j1))
      end associate
    end do
    factor = (1 - w)*levels(1) + w*levels(2)
    if (dissipation < table%dissipation(1)) then
      factor = 1 + (factor - 1)*dissipation/table%dissipation(1)
    end if
  end function pair_factor
end module warmrain_pair_table
