!> Turns what f2py can pass into the library's types. Python holds an object by its address.
module warmrain_f2py_support
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_int, c_null_ptr, c_ptr
  use warmrain_bin_solver, only: bin_solver_t
  use warmrain_host_inputs, only: host_inputs_t
  use warmrain_kernels, only: kernel_t
  use warmrain_kinds, only: dp, i8
  use warmrain_schemes, only: scheme_t
  use warmrain_settings, only: setting_t
  implicit none
  private
  public :: address, scheme_at, kernel_at, solver_at, settings_from, view_inputs, cpu_has_avx2

  interface
    function cpu_has_avx2() bind(c, name="warmrain_cpu_has_avx2") result(answer)
      import :: c_int
      implicit none
      integer(c_int) :: answer
    end function cpu_has_avx2
  end interface

contains

  function address(location) result(handle)
    type(c_ptr), intent(in) :: location
    integer(i8) :: handle

    handle = transfer(location, handle)
  end function address

  function scheme_at(handle) result(scheme)
    integer(i8), intent(in) :: handle
    type(scheme_t), pointer :: scheme

    call c_f_pointer(transfer(handle, c_null_ptr), scheme)
  end function scheme_at

  !> Not associated for handle 0, which makes it an absent optional argument.
  function kernel_at(handle) result(kernel)
    integer(i8), intent(in) :: handle
    type(kernel_t), pointer :: kernel

    kernel => null()
    if (handle /= 0) call c_f_pointer(transfer(handle, c_null_ptr), kernel)
  end function kernel_at

  function solver_at(handle) result(solver)
    integer(i8), intent(in) :: handle
    type(bin_solver_t), pointer :: solver

    call c_f_pointer(transfer(handle, c_null_ptr), solver)
  end function solver_at

  !> `names` are each followed by a comma. f2py cannot pass an empty array, so `values` has one
  !> spare element at its end.
  pure function settings_from(names, values) result(settings)
    character(len=*), intent(in) :: names
    real(dp), intent(in) :: values(:)
    type(setting_t) :: settings(size(values) - 1)
    integer :: i, first, comma

    first = 1
    do i = 1, size(settings)
      comma = first + index(names(first:), ",") - 1
      settings(i) = setting_t(names(first:comma - 1), values(i))
      first = comma + 1
    end do
  end function settings_from

  !> Bits 0 to 5 of `given` say which of the arrays after density are to be used.
  subroutine view_inputs(given, density, cloud_fraction, dissipation, mu_1n, mu_1m, mu_4nc, &
                         perturbation, inputs)
    integer, intent(in) :: given
    real(dp), intent(in), target, contiguous :: density(:), cloud_fraction(:), dissipation(:)
    real(dp), intent(in), target, contiguous :: mu_1n(:), mu_1m(:), mu_4nc(:), perturbation(:)
    type(host_inputs_t), intent(out) :: inputs

    inputs%density => density
    if (btest(given, 0)) inputs%cloud_fraction => cloud_fraction
    if (btest(given, 1)) inputs%dissipation => dissipation
    if (btest(given, 2)) inputs%mu(1)%value => mu_1n
    if (btest(given, 3)) inputs%mu(2)%value => mu_1m
    if (btest(given, 4)) inputs%mu(3)%value => mu_4nc
    if (btest(given, 5)) inputs%perturbation(1:size(perturbation)/3, 1:3) => perturbation
  end subroutine view_inputs
end module warmrain_f2py_support
