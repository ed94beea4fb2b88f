!> A user's kernel, tabulated against the two masses.
module warmrain_mass_table
  use warmrain_kinds, only: dp
  use warmrain_status, only: fail, in_range, status_bad_kernel, status_bad_shape, succeed, text
  use warmrain_table_axes, only: largest_entry, locate, require_axis
  implicit none
  private
  public :: init_mass_table, mass_table_value

  type, public :: mass_table_t
    real(dp), allocatable :: mass(:)      !< [kg]
    real(dp), allocatable :: value(:, :)  !< [m3 s-1]
    real(dp) :: growth = 0  !< past the table, K grows as this power of the larger mass
  end type mass_table_t

contains

  pure subroutine init_mass_table(table, mass, values, status, message)
    type(mass_table_t), intent(out) :: table
    real(dp), intent(in) :: mass(:), values(:, :)
    integer, intent(out) :: status
    character(len=*), intent(out) :: message
    integer :: n

    n = size(mass)
    call succeed(status, message)
    if (n < 2 .or. any(shape(values) /= n)) then
      call fail(status_bad_shape, "a kernel table needs n >= 2 masses and n by n values", &
                status, message)
    end if
    call require_axis("mass [kg]", mass, 1.0e-30_dp, 1.0e30_dp, status, message)
    if (status > 0) return
    call check_values(mass, values, status, message)
    if (status > 0) return
    table%mass = mass
    table%value = (values + transpose(values))/2
    if (all(values(n/2, n - 1:n) > 0)) then
      table%growth = log(values(n/2, n)/values(n/2, n - 1))/log(mass(n)/mass(n - 1))
      table%growth = min(max(table%growth, 0.0_dp), 1.0_dp)
    end if
  end subroutine init_mass_table

  pure subroutine check_values(mass, values, status, message)
    real(dp), intent(in) :: mass(:), values(:, :)
    integer, intent(inout) :: status
    character(len=*), intent(inout) :: message
    real(dp), parameter :: rounding = 1.0e-6_dp
    integer :: i, j

    do j = 1, size(mass)
      do i = 1, size(mass)
        if (in_range(values(i, j), 0.0_dp, largest_entry)) cycle
        call fail(status_bad_kernel, "the kernel must be finite and not negative, but " &
                  //trim(point(i, j)), status, message)
        return
      end do
    end do
    do j = 1, size(mass)
      do i = 1, j - 1
        if (abs(values(i, j) - values(j, i)) <= rounding*values(i, j)) cycle
        call fail(status_bad_kernel, "the kernel must be symmetric, but "//trim(point(i, j)) &
                  //" and "//trim(point(j, i)), status, message)
        return
      end do
    end do
  contains
    pure function point(first, second) result(description)
      integer, intent(in) :: first, second
      character(len=96) :: description

      description = "K("//trim(text(mass(first)))//" kg, "//trim(text(mass(second)))//" kg) is " &
                    //text(values(first, second))
    end function point
  end subroutine check_values

  !> Interpolates linearly in mass, on triangles that meet along x = y. A kernel that vanishes for
  !> equal drops then vanishes for equal drops between the nodes too.
  pure function mass_table_value(table, large, small) result(rate)
    type(mass_table_t), intent(in) :: table
    real(dp), intent(in) :: large, small  !< [kg]
    real(dp) :: rate, u, v                !< [m3 s-1]
    integer :: i0, i1, j0, j1

    call locate(table%mass, large, i0, i1, u)
    call locate(table%mass, small, j0, j1, v)
    rate = (1 - max(u, v))*table%value(i0, j0) + min(u, v)*table%value(i1, j1) &
           + abs(u - v)*merge(table%value(i1, j0), table%value(i0, j1), u > v)
    if (large > table%mass(i1)) rate = rate*(large/table%mass(i1))**table%growth
  end function mass_table_value
end module warmrain_mass_table
