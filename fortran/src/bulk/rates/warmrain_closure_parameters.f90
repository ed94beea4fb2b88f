!> Reads out the parameters and kernels of the paper's equations for any state.
module warmrain_closure_parameters
  use warmrain_batches, only: batch_t, gather, start_batch
  use warmrain_cell_scans, only: not_a_number
  use warmrain_cells, only: lanes
  use warmrain_coefficients, only: coefficients_t
  use warmrain_faults, only: report_faults
  use warmrain_host_fields, only: host_fields_t
  use warmrain_kinds, only: dp, wp
  use warmrain_moments, only: cloud_mass, cloud_number, rain_mass, rain_number
  use warmrain_rate_equations, only: evaluate_block
  use warmrain_schemes, only: is_closure, scheme_parameters, scheme_t, scheme_traits
  use warmrain_screening, only: next_run, scan_t, start_scan
  use warmrain_status, only: fail, status_bad_argument
  use warmrain_traits, only: check_fields, traits_t
  implicit none
  private
  public :: closure_parameters

contains

  !> For flat arrays of cells.
  pure subroutine closure_parameters(scheme, fields, values, status, message, bad_cell)
    type(scheme_t), intent(in) :: scheme
    type(host_fields_t), intent(inout) :: fields
    real(dp), intent(out) :: values(:, :)  !< mu_1n, mu_1m, mu_4nc; Kcc, Kcr, Krr [m3 s-1]
    integer, intent(out) :: status, bad_cell
    character(len=*), intent(out) :: message
    type(traits_t) :: traits
    type(scan_t), target :: scan
    type(batch_t) :: batch
    type(coefficients_t) :: k
    real(wp) :: margin(lanes, 3), kernel(lanes, 2)

    bad_cell = 0
    traits = scheme_traits(scheme)
    call check_fields(traits, fields, status, message)
    if (status <= 0 .and. .not. is_closure(scheme)) then
      call fail(status_bad_argument, "only the closures have parameters", status, message)
    end if
    if (status > 0 .or. any(fields%extent == 0)) return
    call start_scan(traits%default, traits%mu_rules, fields, scan)
    call start_batch(scan, batch)
    k%breakup = 0
    do
      call next_run(fields, scan)
      if (scan%length == 0) exit
      associate (n => scan%length, v => values(scan%start(1) + 1:scan%start(1) + scan%length, :), &
                 y => batch%y, cells => batch%cells)
        v = not_a_number()
        if (.not. scan%usable) cycle
        batch%length = 0
        call gather(fields, scan, n, scan%every_place, batch)
        call evaluate_block(scheme, traits, n, y(:, cloud_number), y(:, rain_number), &
                            y(:, cloud_mass), y(:, rain_mass), cells, k)
        call scheme_parameters(scheme, n, cells, k, margin, kernel)
        v(:, 1:2) = 0.5_dp - margin(:n, 1:2)
        v(:, 3) = 0.75_dp - margin(:n, 3)
        v(:, 4) = kernel(:n, 1)*cells%xc(:n)
        v(:, 5) = k%accretion(:n)*cells%xr(:n)
        v(:, 6) = kernel(:n, 2)*cells%xr(:n)
      end associate
    end do
    call report_faults(scan%faults, fields, status, message, bad_cell)
  end subroutine closure_parameters
end module warmrain_closure_parameters
