!> Third moments for a host that has only four: those of gamma droplets and of exponential rain.
module warmrain_assumed_spectra
  use warmrain_batches, only: batch_t, gather, start_batch
  use warmrain_block_equations, only: find_mean_masses
  use warmrain_cell_scans, only: not_a_number
  use warmrain_constants, only: mass_per_radius_cubed, threshold_mass
  use warmrain_faults, only: report_faults
  use warmrain_host_fields, only: before_processes, before_results, host_fields_t, join_rows
  use warmrain_host_terms, only: nu, term_count, terms
  use warmrain_kinds, only: dp, wp
  use warmrain_moments, only: cloud_mass, cloud_number, cloud_tail, rain_mass, rain_number, &
                              rain_reflectivity
  use warmrain_scattering, only: fill_run, scatter
  use warmrain_screening, only: next_run, scan_t, start_scan
  use warmrain_status, only: succeed
  use warmrain_third_moments, only: gamma_tail_shape, hold_possible, largest_drop, &
                                    least_tail_share, zr_per_mass_squared
  use warmrain_traits, only: limits_t, traits_t
  implicit none
  private
  public :: assume_third_moments

  !> No scheme sets the limits of size here, so they are wide: from a radius of 0.1 um.
  real(wp), parameter :: smallest_drop = real(mass_per_radius_cubed*1.0e-7_dp**3, wp)  !< [kg]
  type(limits_t), parameter :: limits = &
    limits_t(smallest_drop, real(threshold_mass, wp), smallest_drop, largest_drop)
  !> The sum of D**6 for n(D) ~ exp(-lambda D), over that of equal drops: 6!/(3!)**2.
  real(wp), parameter :: exponential_shape = 20

contains

  !> The fields hold four moments and perhaps nu, and their results are tail and zr. A cell that is
  !> not finite or out of range gets NaN.
  pure subroutine assume_third_moments(fields, status, message, bad_cell)
    type(host_fields_t), intent(inout) :: fields
    integer, intent(out) :: status, bad_cell
    character(len=*), intent(out) :: message
    type(traits_t) :: no_scheme
    type(scan_t), target :: scan
    type(batch_t), allocatable :: batch  ! too large for a small stack
    real(wp) :: defaults(term_count)
    integer :: m

    bad_cell = 0
    call succeed(status, message)
    if (any(fields%extent == 0)) return
    call join_rows(fields)
    defaults = terms%default
    call start_scan(defaults, no_scheme%mu_rules, fields, scan)
    allocate (batch)
    call start_batch(scan, batch)
    do
      call next_run(fields, scan)
      if (scan%length == 0) exit
      if (.not. scan%usable) then
        call fill_run(fields, scan, before_results + 1, before_processes, not_a_number())
        cycle
      end if
      batch%length = 0
      call gather(fields, scan, scan%length, scan%every_place, batch)
      call assume_spectra(batch)
      do m = cloud_tail, rain_reflectivity
        call scatter(fields, before_results + m, batch, batch%length, batch%every_lane, &
                     batch%y(:, m))
      end do
    end do
    call report_faults(scan%faults, fields, status, message, bad_cell)
  end subroutine assume_third_moments

  pure subroutine assume_spectra(batch)
    type(batch_t), intent(inout) :: batch

    associate (n => batch%length, y => batch%y, cells => batch%cells)
      call find_mean_masses(limits, n, y(:, cloud_number), y(:, rain_number), y(:, cloud_mass), &
                            y(:, rain_mass), cells%xc, cells%xr)
      y(:n, cloud_tail) = y(:n, cloud_mass)*least_tail_share(cells%xc(:n)) &
                          *gamma_tail_shape(cells%host%term(:n, nu))
      y(:n, rain_reflectivity) = (exponential_shape*zr_per_mass_squared)*y(:n, rain_mass) &
                                 *cells%xr(:n)
    end associate
    call hold_possible(limits, 1, batch%length, batch%y)
  end subroutine assume_spectra
end module warmrain_assumed_spectra
