!> Checks the shapes of a host's arrays, and views them as the fields of a call.
!>
!> A section is not copied: its strides are found from the addresses of its elements. A view lasts
!> as long as its array, which must be a target. Each routine does nothing for an absent array, or
!> after an earlier failure. The digit in its name is the array's rank. A stack is an array with one
!> more dimension than that, along which lie several fields, such as the process rates.
module warmrain_views
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_intptr_t, c_loc, c_null_ptr, c_ptr
  use warmrain_host_fields, only: before_terms, host_fields_t, is_mu, layout_t, start_fields
  use warmrain_host_terms, only: first_mu
  use warmrain_kinds, only: dp, i8, wp
  use warmrain_status, only: fail, message_length, status_bad_shape, succeed
  implicit none
  private
  public :: start_views, view_0, view_1, view_2, view_3, view_profile, view_memory, match
  public :: view_mu_1, view_mu_2, view_mu_3
  public :: view_stack_1, view_stack_2, view_stack_3

  type, public :: views_t
    type(host_fields_t) :: fields
    integer :: status
    character(len=message_length) :: message
  end type views_t

contains

  subroutine start_views(views, grid, per_volume)
    type(views_t), intent(out) :: views
    integer, intent(in) :: grid(:)
    logical, intent(in), optional :: per_volume

    call start_fields(views%fields, grid)
    if (present(per_volume)) views%fields%per_volume = per_volume
    call succeed(views%status, views%message)
  end subroutine start_views

  subroutine view_0(views, f, name, x)
    type(views_t), intent(inout) :: views
    integer, intent(in) :: f
    character(len=*), intent(in) :: name
    real(wp), intent(in), optional, target :: x

    if (.not. present(x)) return
    if (.not. fits(views, name, [1], [1])) return
    call view_memory(views%fields, f, c_loc(x), [0_i8, 0_i8, 0_i8])
  end subroutine view_0

  subroutine view_1(views, f, name, x)
    type(views_t), intent(inout) :: views
    integer, intent(in) :: f
    character(len=*), intent(in) :: name
    real(wp), intent(in), optional, target :: x(:)
    type(c_ptr) :: first

    if (.not. present(x)) return
    if (.not. fits(views, name, shape(x), views%fields%shape(:1))) return
    first = c_loc(x(1))
    call view_memory(views%fields, f, first, &
                     [gap(first, c_loc(x(min(2, size(x, 1))))), 0_i8, 0_i8])
  end subroutine view_1

  subroutine view_2(views, f, name, x)
    type(views_t), intent(inout) :: views
    integer, intent(in) :: f
    character(len=*), intent(in) :: name
    real(wp), intent(in), optional, target :: x(:, :)
    type(c_ptr) :: first

    if (.not. present(x)) return
    if (.not. fits(views, name, shape(x), views%fields%shape(:2))) return
    first = c_loc(x(1, 1))
    call view_memory(views%fields, f, first, &
                     [gap(first, c_loc(x(min(2, size(x, 1)), 1))), &
                      gap(first, c_loc(x(1, min(2, size(x, 2))))), 0_i8])
  end subroutine view_2

  subroutine view_3(views, f, name, x)
    type(views_t), intent(inout) :: views
    integer, intent(in) :: f
    character(len=*), intent(in) :: name
    real(wp), intent(in), optional, target :: x(:, :, :)
    type(c_ptr) :: first

    if (.not. present(x)) return
    if (.not. fits(views, name, shape(x), views%fields%shape(:3))) return
    first = c_loc(x(1, 1, 1))
    call view_memory(views%fields, f, first, &
                     [gap(first, c_loc(x(min(2, size(x, 1)), 1, 1))), &
                      gap(first, c_loc(x(1, min(2, size(x, 2)), 1))), &
                      gap(first, c_loc(x(1, 1, min(2, size(x, 3)))))])
  end subroutine view_3

  subroutine view_mu_1(views, m, name, x)
    type(views_t), intent(inout) :: views
    integer, intent(in) :: m
    character(len=*), intent(in) :: name
    real(dp), intent(in), optional, target :: x(:)
    type(c_ptr) :: first

    if (.not. present(x)) return
    if (.not. fits(views, name, shape(x), views%fields%shape(:1))) return
    first = c_loc(x(1))
    call view_memory(views%fields, before_terms + first_mu + m - 1, first, &
                     [gap(first, c_loc(x(min(2, size(x, 1))))), 0_i8, 0_i8])
  end subroutine view_mu_1

  subroutine view_mu_2(views, m, name, x)
    type(views_t), intent(inout) :: views
    integer, intent(in) :: m
    character(len=*), intent(in) :: name
    real(dp), intent(in), optional, target :: x(:, :)
    type(c_ptr) :: first

    if (.not. present(x)) return
    if (.not. fits(views, name, shape(x), views%fields%shape(:2))) return
    first = c_loc(x(1, 1))
    call view_memory(views%fields, before_terms + first_mu + m - 1, first, &
                     [gap(first, c_loc(x(min(2, size(x, 1)), 1))), &
                      gap(first, c_loc(x(1, min(2, size(x, 2))))), 0_i8])
  end subroutine view_mu_2

  subroutine view_mu_3(views, m, name, x)
    type(views_t), intent(inout) :: views
    integer, intent(in) :: m
    character(len=*), intent(in) :: name
    real(dp), intent(in), optional, target :: x(:, :, :)
    type(c_ptr) :: first

    if (.not. present(x)) return
    if (.not. fits(views, name, shape(x), views%fields%shape(:3))) return
    first = c_loc(x(1, 1, 1))
    call view_memory(views%fields, before_terms + first_mu + m - 1, first, &
                     [gap(first, c_loc(x(min(2, size(x, 1)), 1, 1))), &
                      gap(first, c_loc(x(1, min(2, size(x, 2)), 1))), &
                      gap(first, c_loc(x(1, 1, min(2, size(x, 3)))))])
  end subroutine view_mu_3

  !> One value for each level, the last dimension.
  subroutine view_profile(views, f, name, x)
    type(views_t), intent(inout) :: views
    integer, intent(in) :: f
    character(len=*), intent(in) :: name
    real(wp), intent(in), target :: x(:)

    associate (rank => views%fields%rank)
      if (.not. fits(views, name, shape(x), views%fields%shape(rank:rank))) return
      call view_memory(views%fields, f, c_loc(x(1)), &
                       merge(gap(c_loc(x(1)), c_loc(x(min(2, size(x))))), 0_i8, [1, 2, 3] == rank))
    end associate
  end subroutine view_profile

  subroutine view_stack_1(views, f, count, name, x)
    type(views_t), intent(inout) :: views
    integer, intent(in) :: f, count
    character(len=*), intent(in) :: name
    real(wp), intent(in), optional, target :: x(:, :)
    integer :: i

    if (.not. present(x)) return
    if (.not. fits(views, name, shape(x), [views%fields%shape(:1), count])) return
    do i = 1, count
      call view_1(views, f + i - 1, name, x(:, i))
    end do
  end subroutine view_stack_1

  subroutine view_stack_2(views, f, count, name, x)
    type(views_t), intent(inout) :: views
    integer, intent(in) :: f, count
    character(len=*), intent(in) :: name
    real(wp), intent(in), optional, target :: x(:, :, :)
    integer :: i

    if (.not. present(x)) return
    if (.not. fits(views, name, shape(x), [views%fields%shape(:2), count])) return
    do i = 1, count
      call view_2(views, f + i - 1, name, x(:, :, i))
    end do
  end subroutine view_stack_2

  subroutine view_stack_3(views, f, count, name, x)
    type(views_t), intent(inout) :: views
    integer, intent(in) :: f, count
    character(len=*), intent(in) :: name
    real(wp), intent(in), optional, target :: x(:, :, :, :)
    integer :: i

    if (.not. present(x)) return
    if (.not. fits(views, name, shape(x), [views%fields%shape(:3), count])) return
    do i = 1, count
      call view_3(views, f + i - 1, name, x(:, :, :, i))
    end do
  end subroutine view_stack_3

  !> Whether an array has the shape that it should, and any elements to view.
  function fits(views, name, actual, expected) result(good)
    type(views_t), intent(inout) :: views
    character(len=*), intent(in) :: name
    integer, intent(in) :: actual(:), expected(:)
    logical :: good

    call match(name, actual, expected, views%status, views%message)
    good = views%status <= 0 .and. all(actual > 0)
  end function fits

  !> Fails unless the shapes agree. An earlier failure is kept.
  pure subroutine match(name, actual, expected, status, message)
    character(len=*), intent(in) :: name
    integer, intent(in) :: actual(:), expected(:)
    integer, intent(inout) :: status
    character(len=*), intent(inout) :: message
    character(len=60) :: shapes(2)

    if (status > 0 .or. all(actual == expected)) return
    write (shapes(1), "(*(i0, :, ', '))") actual
    write (shapes(2), "(*(i0, :, ', '))") expected
    call fail(status_bad_shape, name//" has shape ("//trim(shapes(1))//"); it must be (" &
              //trim(shapes(2))//")", status, message)
  end subroutine match

  !> From the first element to its neighbour [bytes].
  function gap(first, neighbour) result(bytes)
    type(c_ptr), intent(in) :: first, neighbour
    integer(i8) :: bytes

    bytes = transfer(neighbour, 0_c_intptr_t) - transfer(first, 0_c_intptr_t)
  end function gap

  !> Views field f, given the address of its first cell.
  subroutine view_memory(fields, f, first, gaps)
    type(host_fields_t), intent(inout) :: fields
    integer, intent(in) :: f
    type(c_ptr), intent(in) :: first     !< the address of the first cell
    integer(i8), intent(in) :: gaps(3)   !< between neighbours along each dimension [bytes]
    integer(i8) :: bytes, stride(3), reach(3), before, span(1)
    type(c_ptr) :: lowest

    bytes = merge(storage_size(1.0_dp), storage_size(1.0_wp), is_mu(f))/8
    stride = gaps/bytes
    reach = stride*max(fields%extent - 1, 0)
    before = -sum(min(reach, 0_i8))
    span = 1 + sum(abs(reach))
    lowest = transfer(transfer(first, 0_c_intptr_t) - int(before*bytes, c_intptr_t), c_null_ptr)
    fields%layout(f) = layout_t(1 + before, stride)
    if (is_mu(f)) then
      call c_f_pointer(lowest, fields%mu(f - before_terms)%value, span)
    else
      call c_f_pointer(lowest, fields%field(f)%value, span)
    end if
  end subroutine view_memory
end module warmrain_views
